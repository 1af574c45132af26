"""How many cores this process may keep busy."""

import os


def available_cores() -> int:
    """Return the least that the machine, its affinity mask, a container and SLURM allow."""
    import loky

    # A cluster that does not bind jobs to cores states their share only in these.
    given = (os.environ.get(name, "") for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"))
    return min([loky.cpu_count(), *(int(text) for text in given if text.isdecimal() and int(text))])
