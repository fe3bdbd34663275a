"""A real Dask scheduler and workers, each a process of its own on loopback."""

import json
import subprocess
import time

from distributed import Client

from support.commands import BIN


class DaskCluster:
    def __init__(self, folder, workers=2):
        self._folder = folder
        self._processes = []
        self.workers = []
        self._worker_count = workers

    def __enter__(self):
        try:
            contact = self._folder / "scheduler.json"
            self._start("scheduler", "--port", "0", "--scheduler-file", contact)
            self.address = self._address_in(contact)
            for _ in range(self._worker_count):
                options = ["--nthreads", "1", "--no-nanny", "--local-directory", self._folder]
                self.workers.append(self._start("worker", self.address, *options))
            with Client(self.address, timeout=120, set_as_default=False) as client:
                client.wait_for_workers(self._worker_count, timeout=120)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.kill()
            process.wait()

    def _start(self, *arguments):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with (self._folder / f"{len(self._processes)}.log").open("w") as log:
            process = subprocess.Popen([BIN / "dask", *arguments, *loopback], stdout=log, stderr=log)
        self._processes.append(process)
        return process

    def _address_in(self, contact):
        while self._processes[0].poll() is None:
            try:
                return json.loads(contact.read_text())["address"]
            except (FileNotFoundError, ValueError):
                time.sleep(0.05)
        raise AssertionError((self._folder / "0.log").read_text())
