"""Dagster's UI behind the workbench's guard: without the token it is read-only.

Run as: python -m heliotest.lab.dagster_ui HOST PORT WORKBENCH_PORT INSTANCE, beside workspace.yaml.
"""

import os
import sys
from contextlib import ExitStack

import dagster as dg
import uvicorn
from dagster._core.instance.ref import InstanceRef
from dagster._core.workspace.context import WorkspaceProcessContext
from dagster._core.workspace.load_target import WorkspaceFileTarget
from dagster_webserver.app import create_app_from_workspace_process_context
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from heliotest.lab.guard import READING, TOKEN, Guard
from heliotest.lab.hosts import is_loopback


def guarded_ui(guard: Guard, read_only: ASGIApp, full: ASGIApp) -> ASGIApp:
    async def choose(scope: Scope, receive: Receive, send: Send) -> None:
        app = read_only
        if guard.may_write(HTTPConnection(scope)):
            app = full
        elif scope.get("method", "GET") not in READING and scope["path"] != "/graphql":
            app = PlainTextResponse("This needs the workbench's token.", 403)
        await app(scope, receive, send)

    return guard.around(choose)


def main(host: str, port: int, workbench_port: int, reference: InstanceRef) -> None:
    guard = Guard(is_loopback(host), host, workbench_port, os.environ.pop(TOKEN))
    with dg.DagsterInstance.from_ref(reference) as instance, ExitStack() as stack:
        # The defaults of dagster-webserver: statement timeout [ms], pool recycle [s], overflow.
        instance.optimize_for_webserver(15_000, 3600, 20)

        def ui(*, read_only: bool) -> ASGIApp:
            workspace = WorkspaceFileTarget(paths=["workspace.yaml"])
            context = WorkspaceProcessContext(instance, workspace, dg.__version__, read_only)
            return create_app_from_workspace_process_context(stack.enter_context(context))

        looking = ui(read_only=True)
        # Whoever launches runs can run code, so other machines may only look.
        app = guarded_ui(guard, looking, ui(read_only=False) if guard.local else looking)
        uvicorn.run(app, host=host, port=port, log_level="warning", lifespan="off")


if __name__ == "__main__":
    host, port, workbench_port, reference = sys.argv[1:]
    main(host, int(port), int(workbench_port), dg.deserialize_value(reference, InstanceRef))
