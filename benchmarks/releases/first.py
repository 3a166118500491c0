"""Takes the first release's source out of the repository's history."""

import subprocess
from pathlib import Path

COMMIT = "0fca312"
ROOT = Path(__file__).parents[2]
PACKAGES = ("schemas", "rulebook", "projections", "services")


class NotInCloneError(Exception):
    pass


def unpack(folder: Path) -> Path:
    try:
        archive = subprocess.run(
            ["git", "-C", ROOT, "archive", COMMIT, *PACKAGES], capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError) as error:
        raise NotInCloneError(
            f"The first release (commit {COMMIT}) is not in this clone, so nothing is compared "
            "with it. In a shallow clone, `git fetch --unshallow` gets it."
        ) from error
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder
