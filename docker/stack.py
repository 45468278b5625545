"""Start the Docker stack, and make its secrets the first time. This script needs only the standard library."""

import getpass
import os
import re
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
COMPOSE_FILE = HERE / "compose.yaml"
ENV_FILE = HERE / ".env"
PAGES = (("Grafana", "grafana", 3000), ("The live page", "bench", 8642), ("InfluxDB", "influxdb", 8086))


def make_secrets() -> None:
    """Give each variable that the compose file requires a random value in `.env`, which only its owner may read.

    A value that is already there stays, because the stack's volumes hold it too.
    """
    required = sorted(set(re.findall(r"\$\{(\w+):\?", COMPOSE_FILE.read_text("utf-8"))))
    with open(
        ENV_FILE, "a+", encoding="utf-8", opener=lambda path, flags: os.open(path, flags, 0o600)
    ) as file:
        if sys.platform == "win32":
            only_me = ["/inheritance:r", "/grant:r", f"{getpass.getuser()}:F"]
            subprocess.run(["icacls", str(ENV_FILE), *only_me], check=True, stdout=subprocess.DEVNULL)
        else:
            ENV_FILE.chmod(0o600)
        file.seek(0)
        text = file.read()
        if text and not text.endswith("\n"):
            file.write("\n")
        for name in required:
            if not re.search(rf"^{name}=\S", text, re.MULTILINE):
                file.write(f"{name}={secrets.token_hex(24)}\n")


def find_compose() -> "list[str] | None":
    """Return the words that start Docker Compose on this machine, or None if it is not installed."""
    for command in (["docker", "compose"], ["docker-compose"]):
        if (
            shutil.which(command[0])
            and not subprocess.run([*command, "version"], capture_output=True).returncode
        ):
            return command
    return None


def main() -> "str | None":
    """Start the stack and print the addresses of its pages. Return an error message, or None on success."""
    program = find_compose()
    if program is None:
        return "error: the stack needs Docker, with Compose 2 or later"
    try:
        make_secrets()
    except (OSError, ValueError, subprocess.CalledProcessError) as error:
        return f"error: {ENV_FILE}: cannot keep the secrets there: {error}"
    compose = [*program, "-f", str(COMPOSE_FILE)]
    shown_command = " ".join([*program, "-f", "docker/compose.yaml"])
    print("The first start builds the image and compiles the twin, which takes some minutes.", flush=True)
    if subprocess.run([*compose, "up", "--build", "--detach", "--wait"]).returncode:
        return f"error: the stack did not start. If the engine is running, see `{shown_command} logs`"
    for name, service, port in PAGES:
        published = subprocess.run([*compose, "port", service, str(port)], capture_output=True, text=True)
        print(
            f"{name}: {f'http://{published.stdout.strip()}' if published.returncode == 0 else 'not running'}"
        )
    print(f"Sign in to Grafana as admin. The password is STACK_GRAFANA_PASSWORD in {ENV_FILE}")
    print(f"To stop: {shown_command} down")
    return None


if __name__ == "__main__":
    sys.exit(main())
