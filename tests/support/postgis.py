"""A PostgreSQL server with PostGIS for the tests alone. It listens on its own Unix socket."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

PORT = "5432"  # which only names the socket's file


@dataclass(frozen=True)
class Server:
    programs: Path
    folder: str

    def uri(self, table, more=""):
        login = f"dbname='postgres' host='{self.folder}' port={PORT} user='tester'"
        return f'{login} {more} table="public"."{table}" (geom)'

    def run(self, script):
        """The rows that psql prints. It raises RuntimeError with the server's message."""
        login = ["-h", self.folder, "-p", PORT, "-U", "tester", "-d", "postgres"]
        done = subprocess.run(
            [self.programs / "psql", "-XqAt", "-v", "ON_ERROR_STOP=1", *login],
            input=script,
            capture_output=True,
            encoding="utf-8",
            env={"PGCLIENTENCODING": "UTF8"},
        )
        if done.returncode:
            raise RuntimeError(done.stderr)
        return done.stdout.splitlines()


@contextmanager
def running_server():
    found = sorted(Path("/usr/share/postgresql").glob("*/extension/postgis.control"))
    programs = Path("/usr/lib/postgresql", found[-1].parts[-3] if found else "", "bin")
    if not (programs / "initdb").exists():
        pytest.skip("PostgreSQL with PostGIS is not installed; `make tools` installs it")
    owner = "postgres" if os.geteuid() == 0 else None  # the server refuses to run as root
    with tempfile.TemporaryDirectory(prefix="pg") as folder:
        if owner:
            shutil.chown(folder, owner)

        def call(program, *arguments):
            command = [programs / program, "-D", f"{folder}/data", *arguments]
            subprocess.run(command, user=owner, cwd=folder, env={}, check=True, capture_output=True)

        call("initdb", "-U", "tester", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        options = f"-k {folder} -p {PORT} -c listen_addresses= -c fsync=off"
        try:
            call("pg_ctl", "-w", "-l", f"{folder}/log", "-o", options, "start")
            server = Server(programs, folder)
            server.run("CREATE EXTENSION postgis")
            yield server
        finally:
            call("pg_ctl", "-w", "-m", "immediate", "stop")
