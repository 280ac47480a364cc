"""All that differs between Linux, macOS and Windows. Only Linux is tested on the system itself."""

import _thread
import ctypes
import errno
import glob
import math
import os
import re
import select
import shlex
import signal
import subprocess
import sys
import threading
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

PLATFORM: str = sys.platform
BINARY: int = getattr(os, "O_BINARY", 0)
"""For `os.open`. Without it, Windows changes line ends and stops reading at a Ctrl-Z."""

_WINDOWS = "win32"
_MACOS = "darwin"
_LINUX = "linux"


def _library(name: str) -> Any:
    """A module that only some systems have, or has parts that only some have."""
    return import_module(name)


def _kernel32() -> Any:
    return _library("ctypes").WinDLL("kernel32")


# Files

_LOCKED_BYTE = 1 << 40  # A lock on Windows bars readers too, so it lies beyond the end of any night.
_F_FULLFSYNC = 51
_REPLACE_WAITS_S = (0.01, 0.03, 0.1, 0.3, 1.0)  # Virus scanners and indexers look at each new file.


def try_lock(descriptor: int) -> bool:
    """False if another holds the file. Closing frees it. Raises OSError on a file system without locks."""
    try:
        if PLATFORM == _WINDOWS:
            msvcrt = _library("msvcrt")
            at = os.lseek(descriptor, 0, os.SEEK_CUR)
            os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
            try:
                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            finally:
                os.lseek(descriptor, at, os.SEEK_SET)
        else:
            fcntl = _library("fcntl")
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def sync(descriptor: int) -> None:
    """Return once the file would outlast a power cut. On macOS, fsync leaves it in the drive's cache."""
    if PLATFORM == _MACOS:
        try:
            _library("fcntl").fcntl(descriptor, _F_FULLFSYNC)
            return
        except OSError as error:
            # Network and some removable file systems refuse it, in various words. A failed write is told.
            if error.errno in (errno.EIO, errno.ENOSPC, errno.EDQUOT):
                raise
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """Make its names outlast a power cut, where that can be asked for: Windows cannot open a folder."""
    if PLATFORM != _WINDOWS:
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                sync(descriptor)
            finally:
                os.close(descriptor)


def replace_file(source: Path, target: Path) -> None:
    """Windows refuses while any program has either file open, so there it is tried for a while."""
    if PLATFORM != _WINDOWS:
        source.replace(target)
        return
    for wait_s in _REPLACE_WAITS_S:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(wait_s)
    raise PermissionError(errno.EACCES, "it is read-only, or open in another program")


def name_key(name: str) -> str:
    """The same for file names that could be taken for one. Case never counts, as results travel."""
    key = unicodedata.normalize("NFC", name).lower()
    if PLATFORM == _WINDOWS:
        return key.rstrip(". ")
    return key


# The shell and the console


def expanded(path: Path) -> list[Path]:
    """What `~`, `*` and `?` stand for, where the shell leaves that to us. Brackets are part of a name."""
    if PLATFORM != _WINDOWS or path.exists():
        return [path]
    if path.parts[:1] == ("~",):
        path = path.expanduser()
    if not re.search(r"[*?]", str(path).removeprefix(path.anchor)):
        return [path]
    return [Path(each) for each in sorted(glob.glob(str(path).replace("[", "[[]")))]  # noqa: PTH207


def quoted(word: str) -> str:
    """As it must be typed into the shell."""
    if PLATFORM != _WINDOWS:
        return shlex.quote(word)
    if re.fullmatch(r"[\w.:\\/-]+", word):
        return word
    return f'"{word}"'


def is_same_output(one: int, other: int) -> bool:
    """Windows gives all pipes and consoles the same number, 0."""
    return os.path.sameopenfile(one, other) and (PLATFORM != _WINDOWS or os.fstat(one).st_ino != 0)


def has_non_blocking_pipes() -> bool:
    return PLATFORM != _WINDOWS


def is_reader_gone(error: OSError) -> bool:
    """Whether a write failed because the terminal or the pipe was closed."""
    return error.errno in (errno.EIO, errno.EPIPE) or (PLATFORM == _WINDOWS and error.errno == errno.EINVAL)


# Stopping

ENDING = threading.Event()
"""Set when the system will kill this process within seconds, whatever it does."""

_CLOSING_EVENTS = (2, 5, 6)  # CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT.
_LONGEST_GRACE_S = 60.0  # Windows gives 5 s, and a service 20 s.


def terminal_signals() -> list[int]:
    """Those beside Ctrl-C that a terminal sends all its processes: a hang-up, or Ctrl-Break.

    One that is ignored, as under nohup, is left out.
    """
    name = "SIGBREAK" if PLATFORM == _WINDOWS else "SIGHUP"
    number = getattr(signal, name)
    if signal.getsignal(number) is signal.SIG_IGN:
        return []
    return [number]


def on_stop(handler: Callable[[int, Any], object]) -> None:
    """Handle SIGTERM, a hang-up, Ctrl-Break and the closing of a Windows console."""
    for number in (signal.SIGTERM, *terminal_signals()):
        signal.signal(number, handler)
    if PLATFORM == _WINDOWS:
        _console_handler()


@cache
def _console_handler() -> object:
    """Installed once, and kept alive by the cache."""
    handler = _library("ctypes").WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(_on_console_event)
    _kernel32().SetConsoleCtrlHandler(handler, True)
    return handler


def _on_console_event(event: int) -> bool:
    """Windows calls it in a thread of its own, and kills the process as soon as it returns from a closing."""
    if event not in _CLOSING_EVENTS:
        return False
    ENDING.set()
    _thread.interrupt_main(signal.SIGTERM)
    time.sleep(_LONGEST_GRACE_S)
    return True


# Child processes

_NICENESS = 10  # A tenth of a core that a bed wants too. The lowest priority could starve it.
_PR_SET_PDEATHSIG = 1
_CREATE_NO_WINDOW = 0x08000000
_BELOW_NORMAL_PRIORITY_CLASS = 0x4000
_MOST_AWAITED_ON_WINDOWS = 60  # One wait takes 64 handles, and Python needs some.


def background_options() -> dict[str, Any]:
    """For `Popen`: a child that the terminal's signals do not reach, even while it starts."""
    if PLATFORM == _WINDOWS:
        return {"creationflags": _CREATE_NO_WINDOW | _BELOW_NORMAL_PRIORITY_CLASS}
    return {"process_group": 0}


def ignore_terminal() -> None:
    """In a child, whose parent decides when it ends."""
    for number in (signal.SIGINT, *terminal_signals()):
        signal.signal(number, signal.SIG_IGN)


def give_way() -> None:
    """In a background child: leave the processor to the parent, and on Linux never outlive it."""
    if PLATFORM != _WINDOWS:
        _library("os").nice(_NICENESS)
    if PLATFORM == _LINUX:  # Ends even a process that is too hung to see its input close.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, _library("signal").SIGKILL)


def most_workers() -> int:
    """How many processes can be waited for at once."""
    if PLATFORM == _WINDOWS:
        return _MOST_AWAITED_ON_WINDOWS
    return sys.maxsize


# Idle sleep

_ES_CONTINUOUS = 0x80000000
_ES_SYSTEM_REQUIRED = 1
_INHIBITORS = {
    _MACOS: ("caffeinate", "-i", "-s"),
    _LINUX: ("systemd-inhibit", "--what=sleep", "--who=breathwatch", "--why=A night is being monitored"),
}
_INHIBITOR_WAIT_S = 2.0
_SYSTEMD = Path("/run/systemd/system")


@contextmanager
def kept_awake() -> Iterator[str | None]:
    """Keep the computer from going to sleep when idle. Gives None, or why that cannot be done."""
    with ExitStack() as stack:
        if PLATFORM == _WINDOWS:
            ask = _kernel32().SetThreadExecutionState
            stack.callback(ask, ctypes.c_uint(_ES_CONTINUOUS))
            if ask(ctypes.c_uint(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED)):
                yield None
            else:
                yield "Windows refused"
        elif PLATFORM == _LINUX and not _SYSTEMD.is_dir():
            yield "systemd is not running"
        elif PLATFORM in _INHIBITORS:
            yield _inhibit(_INHIBITORS[PLATFORM], stack)
        else:
            yield "no way is known on this system"


def _inhibit(command: tuple[str, ...], stack: ExitStack) -> str | None:
    """The tool holds off sleep while it runs `cat`, whose echo shows that it does, and which ends with us."""
    try:
        child = subprocess.Popen(
            (*command, "cat"),
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            **background_options(),
        )
    except OSError:
        return f"{command[0]} cannot be run"
    stack.enter_context(child)
    stack.callback(child.kill)
    assert child.stdin and child.stdout
    with suppress(OSError):
        child.stdin.write(b"\n")
        readable, _, _ = select.select([child.stdout], [], [], _INHIBITOR_WAIT_S)
        if readable and child.stdout.read(1):
            return None
    return f"{command[0]} refused"


# Resources

_GROUP = Path("/sys/fs/cgroup")
_M_TRIM_THRESHOLD = -1  # From glibc's malloc.h, as is the next.
_M_MMAP_THRESHOLD = -3
_OPEN_MAX = 10_240  # macOS may refuse more, though it calls its hard limit infinite.


def allow_open_files(wanted: int) -> float:
    """Raise the limit towards `wanted`, and give the limit that then holds. Windows has none for sockets."""
    if PLATFORM == _WINDOWS:
        return math.inf
    resource = _library("resource")
    raw_soft, raw_hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    soft = math.inf if raw_soft == resource.RLIM_INFINITY else int(raw_soft)
    hard = math.inf if raw_hard == resource.RLIM_INFINITY else int(raw_hard)
    for limit in (min(wanted, hard), min(wanted, hard, _OPEN_MAX)):
        if limit > soft:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (limit, raw_hard))
                return limit
    return soft


def cores() -> int:
    """Those that this process may use, within a container's quota."""
    if hasattr(os, "sched_getaffinity"):
        count = len(os.sched_getaffinity(0))
    else:
        count = os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, (_GROUP / "cpu.max").read_bytes().split())
        count = min(count, math.ceil(quota / period))
    return count


class _MemoryStatus(ctypes.Structure):
    """Windows' MEMORYSTATUSEX."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total", ctypes.c_uint64),
        ("available", ctypes.c_uint64),
        ("others", ctypes.c_uint64 * 5),
    )


def free_bytes() -> float:
    """Within a container's limit. Where the system does not say, half of all; failing that, no limit."""
    free = math.inf
    if PLATFORM == _WINDOWS:
        status = _MemoryStatus(ctypes.sizeof(_MemoryStatus))
        if _kernel32().GlobalMemoryStatusEx(ctypes.pointer(status)):
            return float(status.available)
        return free
    with suppress(OSError, ValueError):
        sysconf = _library("os").sysconf
        free = sysconf("SC_PHYS_PAGES") * sysconf("SC_PAGE_SIZE") / 2
    with suppress(OSError):
        match = re.search(rb"MemAvailable:\s*(\d+) kB", Path("/proc/meminfo").read_bytes())
        if match:
            free = int(match[1]) * 1024
    with suppress(OSError, ValueError):
        # The group's total includes cached files, which give way.
        match = re.search(rb"^anon (\d+)", (_GROUP / "memory.stat").read_bytes(), re.MULTILINE)
        if match:
            free = min(free, int((_GROUP / "memory.max").read_bytes()) - int(match[1]))
    return free


def release_freed_memory() -> None:
    """glibc would keep the buffers of every closed inlet, each in the arena of a thread that has ended.

    It raises its thresholds to the size of the largest block freed so far, unless they have been set.
    """
    if PLATFORM != _LINUX:
        return
    libc = ctypes.CDLL(None)
    if hasattr(libc, "malloc_trim"):
        libc.mallopt(_M_MMAP_THRESHOLD, 1 << 20)
        libc.mallopt(_M_TRIM_THRESHOLD, 2 << 20)
        libc.malloc_trim(0)
