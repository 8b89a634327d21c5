"""The slow half of scripts/python: make the environment and install the checkout into it."""

import fcntl
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main(venv: Path, extra: str, stamp: str) -> None:
    python, lock_file = venv / "bin" / "python", venv / "install.lock"
    ours = lock_file.exists() or (venv / "pyvenv.cfg").exists()
    if not ours and venv.exists() and any(venv.iterdir()):
        fail(f"{venv} is not a virtual environment; set MCEDP_VENV to another folder")
    venv.mkdir(parents=True, exist_ok=True)
    with lock_file.open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # A second script waits here, and finds the work done.
        done = venv / f"installed-{extra}"
        if python.exists() and done.exists() and done.read_text() == stamp:
            return
        print(f"mcedp: installing into {venv}; this happens once and takes a minute or two")
        if not python.exists() or not succeeds(python, "-m", "pip", "--version", quiet=True):
            for stale in [*venv.glob("installed-*"), *venv.glob("bin/python*")]:
                stale.unlink()
            if not succeeds(sys.executable, "-m", "venv", venv):
                fail("cannot make a virtual environment; on Debian, install python3-venv")
        install = ("install", "--quiet", "--disable-pip-version-check", "--editable")
        if not succeeds(python, "-m", "pip", *install, f"{ROOT}[{extra}]"):
            fail("the installation failed; run the command again to retry")
        for covered in {extra, "all"} if extra == "dev" else {extra}:
            (venv / f"installed-{covered}").write_text(stamp)


def succeeds(*command: object, quiet: bool = False) -> bool:
    sys.stdout.flush()
    return subprocess.run([*map(str, command)], capture_output=quiet, check=False).returncode == 0


def fail(message: str) -> None:
    print(f"mcedp: {message}", file=sys.stderr)
    sys.exit(2)


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]).absolute(), sys.argv[2], sys.argv[3])
    except OSError as error:
        fail(f"{error}; set MCEDP_VENV to a folder that can be written")
    except KeyboardInterrupt:
        sys.exit(130)
