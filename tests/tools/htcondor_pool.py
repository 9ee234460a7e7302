"""A real HTCondor pool of one node, on loopback, which lasts for one test.

Debian 12 has no HTCondor and conda-forge no daemons, so Debian 13's packages are unpacked into a
folder, with the libraries that they need. Nothing is installed. HTCondor takes no jobs from root,
so the daemons and the workflow run as `nobody`.
"""

import os
import shutil
import signal
import socket
import subprocess
import time
from contextlib import contextmanager

from installing import run

AS_NOBODY = {"user": "nobody", "group": "nogroup", "extra_groups": []}
DAEMONS = "master collector negotiator schedd startd starter shadow procd".split()  # noqa: SIM905
TOOLS = "status", "history", "q", "hold"
KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"


def download(folder):
    """Return the package files of HTCondor and of its libraries, from this machine's mirror."""
    for name in ("lists/partial", "archives/partial", "none"):
        (folder / name).mkdir(parents=True)
    (folder / "status").touch()
    mirror = run("apt-get", "indextargets", "--format=$(REPO_URI)", "Label: Debian").split()[0]
    (folder / "sources.list").write_text(f"deb [signed-by={KEYRING}] {mirror} trixie main\n")
    places = {"State::lists": "lists", "State::status": "status", "Cache": "."}
    places |= {"Etc::sourcelist": "sources.list", "Etc::sourceparts": "none"}
    apt = ["apt-get", *(f"--option=Dir::{key}={folder / name}" for key, name in places.items())]
    run(*apt, "--option=Acquire::Languages=none", "update")
    run(*apt, "install", "--yes", "--download-only", "--no-install-recommends", "condor")
    return [
        path
        for path in (folder / "archives").glob("*.deb")
        if path.name.startswith(("condor", "lib", "zlib"))
        and not any(language in path.name for language in ("perl", "python"))
    ]


def unpack(folder):
    """Return the `usr` folder of an HTCondor whose programs load Debian 13's own libraries."""
    for package in download(folder / "apt"):
        run("dpkg", "--extract", package, folder)
    usr = folder / "usr"
    (loader,) = usr.glob("lib/*-linux-gnu/ld-linux-*")
    libraries = [loader.parent, loader.parent / "condor", usr / "lib", usr / "lib/condor"]
    programs = [usr / f"sbin/condor_{name}" for name in DAEMONS]
    for program in programs + [usr / f"bin/condor_{name}" for name in TOOLS]:
        search = ":".join(map(str, libraries))
        run(
            "patchelf", "--set-interpreter", loader, "--force-rpath", "--set-rpath", search, program
        )
    for pattern in ("libcondor*.so*", "libclassad*.so*"):
        for library in (usr / "lib").rglob(pattern):
            if not library.is_symlink():
                run("patchelf", "--remove-rpath", library)
    return usr


def configuration(usr, state):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    settings = {"RELEASE_DIR": usr, "SBIN": usr / "sbin", "BIN": usr / "bin", "LOCAL_DIR": state}
    settings |= {"LIBEXEC": usr / "libexec/condor"}
    for name in ("LOG", "SPOOL", "EXECUTE", "LOCK", "RUN"):
        settings[name] = state / name.lower()
        settings[name].mkdir(parents=True)
        shutil.chown(settings[name], "nobody")
    settings["DAEMON_LIST"] = "MASTER COLLECTOR NEGOTIATOR SCHEDD STARTD"
    # The pool listens on loopback alone, and tells nobody of itself.
    settings |= {"NETWORK_INTERFACE": "127.0.0.1", "CONDOR_HOST": "127.0.0.1"}
    settings |= {"COLLECTOR_HOST": f"127.0.0.1:{port}", "MAIL": "/bin/true"}
    for names, value in (
        ("BIND_ALL_INTERFACES ENABLE_IPV6 USE_SHARED_PORT RUNBENCHMARKS", "false"),
        ("NETWORK_HOSTNAME UID_DOMAIN FILESYSTEM_DOMAIN", "localhost"),
        ("CONDOR_DEVELOPERS CONDOR_DEVELOPERS_COLLECTOR", "NONE"),
        ("ALLOW_READ ALLOW_WRITE ALLOW_DAEMON ALLOW_NEGOTIATOR ALLOW_ADMINISTRATOR", "*/127.0.0.1"),
        # Nothing else of this machine is read or probed.
        ("LOCAL_CONFIG_FILE LOCAL_CONFIG_DIR BASE_CGROUP DOCKER SINGULARITY JAVA", ""),
        ("STARTD_DETECT_GPUS STARTD_CRON_JOBLIST", ""),
        # Seconds between the daemons' rounds.
        ("NEGOTIATOR_CYCLE_DELAY SCHEDD_MIN_INTERVAL", 1),
        ("NEGOTIATOR_INTERVAL SCHEDD_INTERVAL UPDATE_INTERVAL", 2),
    ):
        settings |= dict.fromkeys(names.split(), value)
    # The Python bindings are newer than the daemons, and the two agree on no safer method.
    settings["SEC_DEFAULT_AUTHENTICATION"] = "REQUIRED"
    settings["SEC_DEFAULT_AUTHENTICATION_METHODS"] = "CLAIMTOBE"
    settings |= {"NUM_CPUS": 2, "MEMORY": 8000}
    return "".join(f"{name} = {value}\n" for name, value in settings.items())


@contextmanager
def htcondor_pool(folder):
    """Yield the folder of HTCondor's tools, and the path of the pool's configuration."""
    assert os.getuid() == 0, "starting HTCondor as `nobody` needs root"
    assert shutil.which("patchelf"), "patchelf is missing: apt-get install patchelf"
    usr, config = unpack(folder), folder / "condor_config"
    config.write_text(configuration(usr, folder / "state"))
    options = {"env": {"PATH": "/usr/bin:/bin", "CONDOR_CONFIG": str(config)}, "cwd": folder}
    with subprocess.Popen([usr / "sbin/condor_master", "-f"], **options, **AS_NOBODY) as master:
        try:
            deadline, has_slot = time.monotonic() + 120, False
            while not has_slot:
                assert master.poll() is None and time.monotonic() < deadline, "no pool came up"
                time.sleep(1)
                ask = [usr / "bin/condor_status", "-af", "Name"]
                answer = subprocess.run(ask, **options, **AS_NOBODY, capture_output=True)
                has_slot = b"slot" in answer.stdout
            yield usr / "bin", config
        finally:
            master.send_signal(signal.SIGQUIT)
