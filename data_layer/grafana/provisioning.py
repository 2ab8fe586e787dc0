"""Grafana's provisioning files. `python -m data_layer.grafana.provisioning FOLDER` writes them."""

import json
import sys
from pathlib import Path

from data_layer.grafana.dashboards import DashboardSite, InfluxSource, dashboards, data_source

MOUNTED_AT = "/etc/grafana/provisioning"


def provisioning_files() -> dict[str, str]:
    """By path. The YAML files are written as JSON, which is YAML too."""
    site = DashboardSite()
    influx = InfluxSource("$INFLUX_URL", "$INFLUX_BUCKET", "$INFLUX_AUTHORIZATION")
    provider = {
        "name": site.title,
        "type": "file",
        "folder": site.title,
        "folderUid": site.uid,
        "options": {"path": f"{MOUNTED_AT}/dashboards/pultra"},
    }
    files = {
        "datasources/pultra.yaml": {"apiVersion": 1, "datasources": [data_source(site, influx)]},
        "dashboards/pultra.yaml": {"apiVersion": 1, "providers": [provider]},
        **{f"dashboards/pultra/{board['title'].lower()}.json": board for board in dashboards(site)},
    }
    return {path: json.dumps(content, indent=2) + "\n" for path, content in files.items()}


def write_files(folder: Path) -> None:
    for path, text in provisioning_files().items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write_files(Path(sys.argv[1]))
