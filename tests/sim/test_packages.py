"""One folder as the package of each build system. docs/packages.md says which tools are real."""

import json
import os
import re
import shutil
import sys
from importlib.metadata import version

import pytest
import yaml

from beatline_sim.firmware import packages
from beatline_sim.firmware.packages import SIGNATURE, package_files
from beatline_sim.firmware.targets import PROFILES, RULES
from beatline_sim.firmware.variant import Variant
from beatline_sim.patient import synthesize
from gateway_parts import need
from libraries import one_worker
from packaged import ECG_RATE, EXAMPLE, MOCK, call, files, run_board, write_files
from support import ROOT

RATE = 250
STRAY_SOURCE = {"build/CMakeFiles/CompilerIdC/CMakeCCompilerId.c": "#error CMake left this\n"}
MAIN = """
#include <beatline.h>
static beatline_detector detector;
int main(void) {
    return beatline_init(&detector, NULL) || beatline_push(&detector, 0);
}
"""

pytestmark = one_worker("packages")


def write_package(folder):
    return write_files(folder, files(RULES, RATE) | STRAY_SOURCE)


def shown(language, word):
    """The block of the manual that has the word."""
    page = (ROOT / "docs/packages.md").read_text()
    (block,) = (
        b for b in re.findall(rf"^```{language}\n(.*?)^```", page, re.M | re.S) if word in b
    )
    return block


@pytest.mark.parametrize("profile", PROFILES)
def test_each_file_is_signed_and_the_manifests_agree(profile):
    texts = {
        name: content.decode("ascii")
        for name, content in package_files(Variant(profile, 512)).items()
    }
    assert all(SIGNATURE in text for text in texts.values())
    assert texts["LICENSE"].startswith((ROOT / "LICENSE").read_text())
    arduino = dict(re.findall(r"^(\w+)=(.*)", texts["library.properties"], re.M))
    required = "name", "version", "author", "maintainer", "sentence", "paragraph", "url"
    assert set(required) <= set(arduino)
    assert "512 Hz" in arduino["sentence"]
    assert ("alarms" in arduino["sentence"]) == (profile != RULES)
    for manifest in json.loads(texts["library.json"]), yaml.safe_load(texts["idf_component.yml"]):
        assert manifest["version"] == arduino["version"] == version("beatline")
        assert manifest["description"].startswith(arduino["sentence"])
        assert len(manifest["description"]) <= 255


@pytest.mark.parametrize(
    ("python", "plain"), [("1.2.3.dev4+g5", "1.2.3"), ("0.2rc1", "0.2.0"), ("1.2.3.4", "1.2.3")]
)
def test_a_version_has_three_numbers(python, plain, monkeypatch):
    monkeypatch.setattr(packages, "version", lambda _: python)
    assert json.loads(package_files(Variant(RULES))["library.json"])["version"] == plain


def test_the_keywords_are_the_names_of_the_header():
    header, keywords = (
        files(RULES, RATE)[name].decode() for name in ("beatline.h", "keywords.txt")
    )
    code = re.sub(r"/\*.*?\*/|enum \w+", "", header, flags=re.S)
    names = set(re.findall(r"\bbeatline_\w+", code, re.I)) - {"BEATLINE_H", "beatline_init_sized"}
    assert set(re.findall(r"^(\w+)\t(?:KEYWORD[12]|LITERAL1)$", keywords, re.M)) == names


def assert_prints_beats_on_qemu(program):
    qemu = [need("qemu-system-arm"), "-M", "mps2-an386", "-display", "none", "-nic", "none"]
    signal = synthesize(12, ECG_RATE, pattern="NNNNNV").signal
    lines, _, _ = run_board(program.parent, signal, *qemu, "-semihosting", "-kernel", program)
    labels = re.findall(r" s  (\w)\w+ beat, \d\d bpm", "\n".join(lines))
    assert "nnnvnnn" in "".join(labels), lines


def test_arduino_builder_builds_the_example(tmp_path):
    need("arm-none-eabi-g++")
    library = write_package(tmp_path / "my sketchbook/libraries/Beatline")
    shutil.copytree(MOCK, tmp_path / "hardware/test/mock")
    (tmp_path / "build").mkdir()
    folders = ["-hardware", "/usr/share/arduino-builder", "-hardware", tmp_path / "hardware"]
    folders += ["-tools", tmp_path / "build", "-build-path", tmp_path / "build"]
    board = ["-fqbn", "test:mock:an386", "-libraries", library.parent]
    output = call(need("arduino-builder"), "-compile", *folders, *board, library / EXAMPLE)
    assert "warning" not in output.lower()
    assert_prints_beats_on_qemu(tmp_path / "build/firmware.elf")


@pytest.fixture
def platformio(tmp_path):
    """Its environment, in which it has nothing to download, to look up or to report."""
    pytest.importorskip("SCons")
    wanted = pytest.importorskip("platformio.dependencies").get_core_dependencies()["tool-scons"]
    scons = {"name": "tool-scons", "version": wanted.lstrip("~")}
    spec = {"owner": "platformio", "name": "tool-scons"}
    tool = {
        "package.json": json.dumps(scons),
        ".piopm": json.dumps(scons | {"type": "tool", "spec": spec}),
        "scons.py": "import SCons.Script\nSCons.Script.main()\n",
    }
    write_files(tmp_path / "core/packages/tool-scons", tool)
    shutil.copytree(MOCK, tmp_path / "core/platforms/mock")
    return os.environ | {
        "PLATFORMIO_CORE_DIR": str(tmp_path / "core"),
        "PLATFORMIO_SETTING_ENABLE_TELEMETRY": "no",
        "PLATFORMIO_DISABLE_UPGRADE_CHECK": "true",
    }


def test_platformio_builds_the_example(tmp_path, platformio):
    need("arm-none-eabi-g++")
    project = tmp_path / "project"
    library = write_package(project / "lib/beatline")
    settings = "[env:test]\nplatform = mock\nboard = an386\n" + shown("ini", "framework")
    sketch = (library / EXAMPLE).read_text()
    write_files(project, {"platformio.ini": settings, "src/main.cpp": sketch})
    usb = {"Adafruit_TinyUSB.h": "", "usb.c": "#error only the nRF52 needs this\n"}
    write_files(project / "lib/usb", usb)
    output = call(sys.executable, "-m", "platformio", "run", cwd=project, env=platformio)
    assert f"Beatline @ {version('beatline')}" in output
    assert_prints_beats_on_qemu(project / ".pio/build/test/firmware.elf")


def build_with_cmake(folder, lines, *options, language="C"):
    """A project with a program `app`, which is then run. Gives what it installs."""
    main = {"C": "main.c", "CXX": "main.cpp"}[language]
    start = f"cmake_minimum_required(VERSION 3.15)\nproject(app {language})\n"
    lists = f"{start}add_executable(app {main})\n{lines}"
    write_files(folder, {"CMakeLists.txt": lists, main: MAIN})
    installed = cmake(folder, *options)
    call(folder / "out/app")
    return installed


def cmake(folder, *options):
    need("make")
    call(need("cmake"), "-Werror=dev", "-Werror=deprecated", *options, "-B", "out", cwd=folder)
    call("cmake", "--build", "out", cwd=folder)
    call("cmake", "--install", "out", "--prefix", folder / "installed", cwd=folder)
    return {path.name for path in folder.glob("installed/**/*.*")}


def test_cmake_adds_it_to_a_cpp_project_and_installs_none_of_it(tmp_path):
    write_package(tmp_path / "beatline")
    assert not build_with_cmake(tmp_path, shown("cmake", "add_subdirectory"), language="CXX")


def test_cmake_fetches_it_into_a_c90_project(tmp_path):
    write_package(tmp_path / "beatline")
    own = "set_target_properties(app PROPERTIES C_STANDARD 99)\nset(CMAKE_C_STANDARD 90)\n"
    build_with_cmake(tmp_path, own + shown("cmake", "FetchContent"))


def test_cmake_installs_it_and_finds_it_after_a_move(tmp_path):
    source = write_package(tmp_path / "with space")
    assert {"libbeatline.a", "beatline.h"} < cmake(source)
    prefix = (source / "installed").rename(tmp_path / "moved")
    shutil.rmtree(source)
    build_with_cmake(tmp_path, shown("cmake", "find_package"), f"-DCMAKE_PREFIX_PATH={prefix}")


def test_a_stand_in_for_esp_idf_expands_it_as_a_script_and_builds_it(tmp_path):
    component = write_package(tmp_path / "components/beatline")
    context = f'set(ESP_PLATFORM 1)\nset(COMPONENT_DIR "{component}")\n'
    early = """
        macro(idf_component_register)
          message("registered")
        endmacro()
        include("${COMPONENT_DIR}/CMakeLists.txt")
    """
    write_files(tmp_path, {"early.cmake": context + early})
    assert call(need("cmake"), "-P", tmp_path / "early.cmake") == "registered\n"
    register = """
        function(idf_component_register)
          cmake_parse_arguments(given "" "" "SRCS;INCLUDE_DIRS" ${ARGN})
          add_library(component STATIC ${given_SRCS})
          target_include_directories(component PUBLIC ${given_INCLUDE_DIRS})
        endfunction()
        add_subdirectory("${COMPONENT_DIR}")
        target_link_libraries(app component)
    """
    build_with_cmake(tmp_path, context + register)


def test_inside_another_component_it_is_a_plain_library(tmp_path):
    write_package(tmp_path / "beatline")
    context = f'set(ESP_PLATFORM 1)\nset(COMPONENT_DIR "{tmp_path}")\n'
    build_with_cmake(tmp_path, context + shown("cmake", "add_subdirectory"))


def test_a_stand_in_for_zephyr_builds_it_if_kconfig_says_so(tmp_path):
    module = write_package(tmp_path / "beatline")
    paths = yaml.safe_load((module / "zephyr/module.yml").read_text())["build"]
    kconfig = pytest.importorskip("kconfiglib").Kconfig(str(module / paths["kconfig"]))
    assert kconfig.syms["BEATLINE"].str_value == "n"
    write_files(tmp_path, {"prj.conf": shown("ini", "CONFIG_")})
    kconfig.load_config(str(tmp_path / "prj.conf"))
    assert (kconfig.syms["BEATLINE"].str_value, kconfig.warnings) == ("y", [])
    zephyr = f"""
        set(ZEPHYR_CURRENT_MODULE_DIR "{module}")
        # Before the commands exist, so that a module which is off must call none.
        add_subdirectory("{module / paths["cmake"]}" off)
        function(zephyr_include_directories)
          target_include_directories(app PRIVATE ${{ARGN}})
        endfunction()
        macro(zephyr_library_named name)
          set(current ${{name}})
          add_library(${{name}} STATIC)
          target_link_libraries(app ${{name}})
        endmacro()
        function(zephyr_library_sources)
          target_sources(${{current}} PRIVATE ${{ARGN}})
        endfunction()
        set(CONFIG_BEATLINE y)
        add_subdirectory("{module / paths["cmake"]}" on)
    """
    build_with_cmake(tmp_path, zephyr)
