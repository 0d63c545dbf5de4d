"""nginx with the project's own configuration, but for its addresses."""

import re
import shutil

from tests.support.servers import ROOT, Process, free_port

PROGRAM = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")


def start_nginx(folder, replica_ports):
    def fixed_servers(match):
        return "".join(f"server 127.0.0.1:{port}{match['options']};" for port in replica_ports)

    port = free_port()
    site = (ROOT / "deploy/nginx.conf").read_text()
    site = site.replace("127.0.0.1:8001", f"127.0.0.1:{free_port()}").replace("listen 8000", f"listen 127.0.0.1:{port}")
    site = re.sub(r"resolver .*;", "", site)
    site = re.sub(r"server sparsefuse:8000 resolve(?P<options>.*);", fixed_servers, site)
    return _start(folder, site, port)


def start_gateway(folder, service_port):
    port = free_port()
    location = (ROOT / "deploy/gateway.conf").read_text().replace("127.0.0.1:8000", f"127.0.0.1:{service_port}")
    return _start(folder, f"server {{ listen 127.0.0.1:{port};\n{location} }}", port)


def _start(folder, site, port):
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    paths = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    main = f"daemon off; master_process off; pid {folder}/pid; error_log stderr; events {{ worker_connections 4096; }}"
    (folder / "nginx.conf").write_text(f"{main} http {{ access_log off; {paths}\n{site} }}")
    return Process([PROGRAM, "-c", folder / "nginx.conf"], port)
