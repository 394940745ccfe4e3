import io
import threading
from contextlib import redirect_stderr

from beatline.cli.console import notify
from support import PATIENCE


def test_messages_from_two_threads_keep_their_own_lines():
    both_wrote = threading.Barrier(2, timeout=PATIENCE)

    class InTurns(io.StringIO):
        def write(self, text):
            count = super().write(text)
            both_wrote.wait()
            return count

    threads = [threading.Thread(target=notify, args=(message,)) for message in ("a", "b")]
    with redirect_stderr(InTurns()) as log:
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    assert sorted(log.getvalue().splitlines()) == ["beatline: a", "beatline: b"]
