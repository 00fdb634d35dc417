"""Do what ``pip install ARGUMENTS`` does, but with uv, which is several times as fast.

uv does not read pip's settings, so they are handed on. If there is one that this script does not know, it
fails without installing anything, and `.ci/run` falls back on pip.
"""

import ast
import os
import subprocess
import sys

UV = "uv==0.13.8"
PIP = [sys.executable, "-m", "pip"]
SECTIONS = ("global", "install", ":env:")  # Each overrides those before it.
SAME_FLAG = ("index-url", "extra-index-url", "find-links", "constraint")
VARIABLES = {"cert": "SSL_CERT_FILE", "timeout": "UV_HTTP_TIMEOUT", "default-timeout": "UV_HTTP_TIMEOUT"}
IRRELEVANT = ("disable-pip-version-check", "no-cache-dir", "progress-bar", "root-user-action")
ALL_INDEXES = ["--index-strategy", "unsafe-best-match"]  # pip too looks for a version in every index.


def pip_settings() -> dict[str, str]:
    """Return the settings of ``pip install``, from its files and from the environment."""
    listed = subprocess.run([*PIP, "config", "list"], capture_output=True, text=True, check=True).stdout
    settings = {}
    for section in SECTIONS:
        for line in listed.splitlines():
            key, _, quoted = line.partition("=")
            if key.startswith(f"{section}."):
                settings[key.removeprefix(f"{section}.")] = ast.literal_eval(quoted)
    return settings


def main() -> int:
    """Install, and return the exit status."""
    flags = []
    environment = dict(os.environ)
    for name, value in pip_settings().items():
        if name in SAME_FLAG:
            flags += [f"--{name}={part}" for part in value.split()]
        elif name in VARIABLES:
            environment[VARIABLES[name]] = value
        elif name not in IRRELEVANT:
            print(f"pip's setting {name} cannot be handed on to uv", file=sys.stderr)
            return 1
    subprocess.run([*PIP, "install", "--quiet", UV], check=True)
    uv = [sys.executable, "-m", "uv", "pip", "install", "--python", sys.executable]
    return subprocess.run([*uv, *ALL_INDEXES, *flags, *sys.argv[1:]], env=environment).returncode


if __name__ == "__main__":
    sys.exit(main())
