"""What every command's output has in common: permissions, times, odd targets and interruptions."""

import errno
import json
import os
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import hmpolar as hp
from hmpolar._cli.console import print_table
from hmpolar._streams.ends import open_input, open_output

CODE = Path(__file__).parent / "golden/encoded-v1.code"
DATA = b"secret " * 300
HMPOLAR = [sys.executable, "-m", "hmpolar"]
LONG_AGO = 1_234_567_890_000_000_000


@pytest.fixture(autouse=True)
def key(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("key").write_bytes(DATA)
    os.utime("key", ns=(LONG_AGO, LONG_AGO))
    return Path("key")


def mode(path):
    return stat.S_IMODE(Path(path).stat().st_mode)


def names():
    return {path.name for path in Path().iterdir()}


@pytest.mark.parametrize("permissions", [0o600, 0o640, 0o755], ids=oct)
def test_outputs_take_the_permissions_of_their_source(key, permissions):
    key.chmod(permissions)
    code = hp.load_code(CODE)
    hp.encode_file("key", "sent", code)
    hp.corrupt_file("sent", "received", trace=[0])
    hp.decode_file("received", "decoded", code)
    hp.compress_file("key", "archive")
    hp.decompress_file("archive", "unpacked")
    hp.protect_file("key")
    hp.repair_file("key", "repaired")
    assert [mode(name) for name in names()] == [permissions] * 8
    old = {name for name in names() if Path(name).stat().st_mtime_ns == LONG_AGO}
    assert old == {"key", "archive", "unpacked", "repaired"}


def test_an_output_is_private_from_its_creation(key, monkeypatch):
    key.chmod(0o600)
    monkeypatch.setattr(os, "fchmod", lambda *_: None)
    with open_input(key) as source, open_output("out", source) as out:
        assert stat.S_IMODE(os.fstat(out.fileno()).st_mode) == 0o600


@pytest.mark.parametrize(("source", "replaced"), [(0o600, 0o644), (0o644, 0o600)])
def test_replacing_a_file_opens_nothing_up(key, source, replaced):
    key.chmod(source)
    Path("out").touch(replaced)
    hp.corrupt_file("key", "out", trace=[0], force=True)
    assert mode("out") == 0o600


def test_a_group_that_cannot_be_kept_gets_no_more_than_others(key, monkeypatch):
    key.chmod(0o664)
    monkeypatch.setattr(os, "fchown", lambda *_: None)
    with open_input(key) as source:
        fields = list(source.status)
        fields[stat.ST_GID] += 1
        source.status = os.stat_result(fields)
        with open_output("out", source):
            pass
    assert mode("out") == 0o644


def test_a_file_system_without_modes_or_times_still_takes_outputs(monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EPERM, "Operation not permitted")

    Path("out").touch()
    for call in "chmod", "fchmod", "fchown", "utime":
        monkeypatch.setattr(os, call, refuse)
    hp.compress_file("key", "out", force=True)
    assert hp.decompress_file("out", "copy").original_bytes == len(DATA)


def test_a_partial_copy_is_neither_old_nor_called_verified():
    Path("key").write_bytes(bytes(2**18) + b"x")
    hp.compress_file("key", "archive")
    os.truncate("archive", 50)
    os.utime("archive", ns=(LONG_AGO, LONG_AGO))
    with pytest.raises(hp.RecoveryError, match="the rest is unverified"):
        hp.decompress_file("archive", "rest", partial=True)
    assert Path("rest").stat().st_mtime_ns > LONG_AGO


@pytest.mark.parametrize("name", ["/dev/fd/{}", "link"])
def test_a_descriptor_is_written_where_it_stands(name):
    Path("log").write_bytes(b"earlier\n")
    with Path("log").open("ab") as log:
        Path("link").symlink_to(f"/dev/fd/{log.fileno()}")
        hp.corrupt_file("key", name.format(log.fileno()), trace=[0], force=True)
        log.write(b"later\n")
    assert Path("log").read_bytes() == b"earlier\n" + DATA + b"later\n"


def test_dev_stdout_is_standard_output():
    Path("log").write_bytes(b"earlier\n")
    summary = hp.compress_file("key", "archive")
    with Path("log").open("ab") as log:
        line = [*HMPOLAR, "decompress", "archive", "-o", "/dev/stdout", "--force", "--json"]
        done = subprocess.run(line, stdout=log, stderr=subprocess.PIPE, check=True)
    assert Path("log").read_bytes() == b"earlier\n" + DATA
    assert Path("log").stat().st_mtime_ns > LONG_AGO
    assert json.loads(done.stderr)["sha256"] == summary.sha256


@pytest.mark.parametrize("command", ["compress key", "design bsc:0.01 --length 256"])
@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("new/", "new/: Names a directory"),
        ("new/.", "Names a directory"),
        ("", "Names a directory"),
        ("folder", "folder: Is a directory"),
        ("loop", "loop: Too many levels"),
        ("loop/file", "loop/file: Too many levels"),
        ("/dev/fd/987", "/dev/fd/987: Bad file"),
    ],
)
def test_what_cannot_be_a_file_is_refused(cli, command, output, message):
    Path("folder").mkdir()
    Path("loop").symlink_to("loop")
    status, _, err = cli(*command.split(), "-o", output, "--force")
    assert (status, names()) == (2, {"key", "folder", "loop"})
    assert message in err


@pytest.mark.parametrize("line", ["compress key -o -", "info bursty", "--help"])
def test_a_closed_pipe_ends_a_command_quietly(line, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*HMPOLAR, *line.split()], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize(
    ("disposition", "status", "left"),
    [(signal.SIG_DFL, 129, {"key"}), (signal.SIG_IGN, 0, {"key", "out"})],
    ids=["terminal", "nohup"],
)
def test_a_hangup_leaves_nothing_unfinished(disposition, status, left):
    with subprocess.Popen(
        [*HMPOLAR, "compress", "-", "-o", "out"],
        stdin=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, disposition),
    ) as child:
        while names() == {"key"} and child.poll() is None:
            time.sleep(0.02)
        child.send_signal(signal.SIGHUP)
    assert (child.returncode, names()) == (status, left)


EVIL = "a\x1b]0;title\x07\x1b[2J\x9b\r\u202e\udcff"


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("compress NAME.missing -o out", 2),
        ("compress key -o out NAME", 2),
        ("compress key -o out --NAME", 2),
        ("protect NAME", 0),
        ("design bsc:0.01 --length 256 -o NAME.code", 0),
        ("evaluate NAME --format packed --packet-length 128 --states 1 --list-size 1", 0),
    ],
)
def test_control_characters_in_a_name_never_reach_the_terminal(cli, line, status):
    Path(EVIL).write_bytes(np.packbits(hp.binary_symmetric(0.01).sample(128 * 160)))
    ended, out, err = cli(*(word.replace("NAME", EVIL) for word in line.split()))
    assert ended == status
    assert "a\\x1b]0;title" in out + err
    assert (out + err).replace("\n", "").isprintable()


def test_a_table_keeps_its_shape_whatever_its_cells_hold(capsys):
    print_table([("a\n\x1b", "é"), ("b", "c")])
    assert capsys.readouterr().out == "a\\n\\x1b  é\nb        c\n"


def test_commands_run_without_what_windows_lacks():
    script = """import os, select, signal, sys
del signal.SIGHUP, signal.SIGXCPU, signal.SIGPIPE, os.fchown, os.fchmod, select.poll
from hmpolar._cli.console import print_table
from hmpolar._cli.main import main
main()"""
    command = [sys.executable, "-c", script]
    subprocess.run([*command, "encode", "key", "-o", "sent", "--code", CODE], check=True)
    sent = Path("sent").read_bytes()
    subprocess.run([*command, "decode", "-", "-o", "copy", "--code", CODE], input=sent, check=True)
    assert Path("copy").read_bytes() == DATA
