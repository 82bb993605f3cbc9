"""What a fleet's processes and state take, for the soak tests."""

import psutil

MOST_GROWTH_MB = 5


def usage(fleet):
    """Each process's memory in MB with its open files and threads, and the state's size in MB."""
    daemons = {"service": fleet.service} | {f"agent {n}": a for n, a in fleet.agents.items()}
    processes = {name: psutil.Process(daemon.process.pid) for name, daemon in daemons.items()}
    found = {
        name: (process.memory_info().rss / 1e6, process.num_fds() + process.num_threads())
        for name, process in processes.items()
    }
    return found, sum(file.stat().st_size for file in fleet.state_dir.iterdir()) / 1e6


def assert_level(before, after):
    (early, early_state), (late, late_state) = before, after
    print(f"state: {early_state:.2f} to {late_state:.2f} MB")
    for name in early:
        (early_mb, early_open), (late_mb, late_open) = early[name], late[name]
        print(f"{name}: {early_mb:.1f} to {late_mb:.1f} MB, {early_open} to {late_open} handles")
        assert late_mb - early_mb < MOST_GROWTH_MB and late_open - early_open < 10
    assert late_state < 1.1 * early_state
