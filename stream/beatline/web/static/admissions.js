// The dialogs that admit a patient, set their limits and discharge them.

import { find, labelOf, write } from "./page.js";
import { ask, request, routeOf } from "./requests.js";
import { LIMITS } from "./schema.js";

const DEVICE_FIELDS = ["bed", "source", "topic", "fs", "units"];
const NO_TOKEN = "Patients can be changed here only if the gateway has a web.token_env.";

let canChange = false;

/** `run --web` has no patients to manage, and so none of these buttons. */
export async function offerAdmissions() {
  const ward = await ask("api/patients");
  canChange = ward?.can_change;
  document.body.classList.toggle("manages", ward !== null);
}

/** `chosen` gives the bed that is shown alone. */
export function bindAdmissions(chosen) {
  find("#limits .fields").replaceChildren(...LIMITS.map(fieldFor));
  find("#open-admit").onclick = admit;
  find("#open-limits").onclick = () => setLimits(chosen());
  find("#open-discharge").onclick = () => discharge(chosen());
}

function fieldFor({ name, label, step }) {
  const field = document.createElement("label");
  field.append(`${label} `, Object.assign(document.createElement("input"), { name, step, type: "number" }));
  return field;
}

async function admit() {
  const free = (await ask("api/patients"))?.free_beds ?? [];
  const choice = find("#admit select");
  const device = () => free[choice.selectedIndex - 1] ?? {};
  const form = open("#admit", null, (values) => request("api/patients", "POST", { ...device(), ...values }));
  choice.replaceChildren(new Option("Another device"), ...free.map(({ bed }) => new Option(bed)));
  choice.parentElement.hidden = !free.length;
  choice.onchange = () =>
    DEVICE_FIELDS.forEach((name) => (form.elements[name].value = device()[name] ?? form.elements[name].defaultValue));
}

async function setLimits(bed) {
  const patient = await ask(routeOf(bed));
  const own = patient?.settings.limits ?? {};
  const form = open("#limits", `Limits for ${labelOf(bed)}`, (values) => {
    // Only what was edited is sent, so that someone else's change meanwhile is not undone.
    const edited = Object.entries(values).filter(([name, value]) => value !== (own[name] ?? null));
    return request(routeOf(bed), "PATCH", { limits: Object.fromEntries(edited) });
  });
  for (const input of form.querySelectorAll("input")) {
    input.value = own[input.name] ?? "";
    input.placeholder = input.name in own ? "" : patient?.limits[input.name] ?? "";
  }
}

function discharge(bed) {
  open("#discharge", `Discharge ${labelOf(bed)}?`, () => request(routeOf(bed), "DELETE"));
}

/** `submit` takes the fields' values, with null for an empty one. It gives the form. */
function open(selector, title, submit) {
  const dialog = find(selector);
  const [form, error, button] = ["form", ".error", "button"].map((part) => find(part, dialog));
  form.reset();
  if (title) write(find("h2", dialog), title);
  write(error, canChange ? "" : NO_TOKEN);
  button.disabled = !canChange;
  form.onreset = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    const values = [...form.querySelectorAll("input")].map((input) => [input.name, valueOf(input)]);
    await submit(Object.fromEntries(values)).then(
      () => dialog.close(),
      (failure) => write(error, failure.message),
    );
  };
  dialog.showModal();
  return form;
}

function valueOf({ value, type, valueAsNumber }) {
  return value.trim() === "" ? null : type === "number" ? valueAsNumber : value.trim();
}
