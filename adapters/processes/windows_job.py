"""Keep a program and all that it starts in a job object of Windows, which kills them when the bench ends in any way.

pywin32 has these calls too, but it is a large package to require for six functions.
"""

import ctypes
import sys
from ctypes import wintypes

assert sys.platform == "win32"

CREATE_SUSPENDED = 0x4
_EXTENDED_LIMITS = 9
_KILL_ON_CLOSE = 0x2000
_ACCESS = 0x0001 | 0x0100 | 0x0800  # The rights to terminate, to set a quota, and to resume.

_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel.CreateJobObjectW.restype = _kernel.OpenProcess.restype = wintypes.HANDLE


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are used."""

    _fields_ = (
        ("times", ctypes.c_int64 * 2),
        ("flags", wintypes.DWORD),
        ("working_set", ctypes.c_size_t * 2),
        ("processes", wintypes.DWORD),
        ("affinity", ctypes.c_size_t),
        ("classes", wintypes.DWORD * 2),
        ("io", ctypes.c_uint64 * 6),
        ("memory", ctypes.c_size_t * 4),
    )


class Job:
    """A job object. Its methods raise `OSError` if Windows refuses."""

    def __init__(self) -> None:
        self._handle = wintypes.HANDLE(_checked(_kernel.CreateJobObjectW(None, None)))
        self._set_flags(_KILL_ON_CLOSE)

    def adopt(self, pid: int) -> None:
        """Put a suspended process into the job, and let it run. It cannot have started a child outside the job."""
        process = wintypes.HANDLE(_checked(_kernel.OpenProcess(_ACCESS, False, pid)))
        try:
            _checked(_kernel.AssignProcessToJobObject(self._handle, process))
            if ctypes.WinDLL("ntdll").NtResumeProcess(process) < 0:
                raise OSError(0, "Windows did not let its process run")
        finally:
            _kernel.CloseHandle(process)

    def kill(self) -> None:
        """Kill every process in the job."""
        _kernel.TerminateJobObject(self._handle, 1)

    def close(self) -> None:
        """Give the job up, and leave its processes as they are."""
        self._set_flags(0)
        _kernel.CloseHandle(self._handle)

    def _set_flags(self, flags: int) -> None:
        limits = _Limits(flags=flags)
        size = ctypes.sizeof(limits)
        _checked(_kernel.SetInformationJobObject(self._handle, _EXTENDED_LIMITS, ctypes.byref(limits), size))


def _checked(result: int | None) -> int:
    if not result:
        raise ctypes.WinError(ctypes.get_last_error())
    return result
