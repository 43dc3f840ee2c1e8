# The BlueOS extension, for linux/arm/v7, linux/arm64 and linux/amd64. See docs/extension.md.
FROM docker.io/library/debian:bookworm-slim

# PyPI has no 32-bit ARM wheels of these. Debian's SciPy depends on a C++ compiler that it never
# uses at run time, so it is only unpacked, beside the libraries that it does use.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        ca-certificates libgfortran5 liblbfgsb0 python3-decorator python3-lxml python3-lz4 \
        python3-numpy python3-venv python3-zstandard tini \
    && cd /tmp && apt-get download python3-scipy && dpkg --extract python3-scipy_*.deb / \
    && rm -rf python3-scipy_*.deb /var/lib/apt/lists/* /var/cache/apt/* \
    && python3 -m venv --system-site-packages /opt/rov-ftc

ENV PATH=/opt/rov-ftc/bin:$PATH
COPY . /usr/src/rov-ftc
# Running each command proves that it imports, and leaves bytecode for a quick start.
RUN pip install --no-cache-dir --no-compile --only-binary :all: /usr/src/rov-ftc \
    && for command in extension run replay report; do rov-ftc $command --help >/dev/null || exit; done \
    && python -c "import hil.service.web.server"

# The workflow gives the repository that it builds from, and that repository's contact.
ARG VERSION=0.1.0
ARG WEBSITE=""
ARG README=""
ARG SUPPORT=""
ARG EMAIL=""
LABEL version="$VERSION" \
    type="tool" \
    requirements="core >= 1.4" \
    tags='["control", "diagnostics", "positioning", "thrusters"]' \
    authors="[{\"name\": \"the rov-ftc authors\", \"email\": \"$EMAIL\"}]" \
    company="{\"name\": \"rov-ftc\", \"about\": \"An open-source project\", \"email\": \"$EMAIL\"}" \
    readme="$README" \
    links="{\"website\": \"$WEBSITE\", \"support\": \"$SUPPORT\", \"documentation\": \"$WEBSITE\"}" \
    permissions='{"HostConfig": {"NetworkMode": "host", "CapDrop": ["ALL"], "Binds": [\
"/usr/blueos/extensions/rov-ftc:/var/lib/rov-ftc", \
"/root/.config/blueos/ardupilot-manager/firmware/logs:/vehicle/logs/dataflash:ro", \
"/root/.config/blueos/ardupilot-manager/logs:/vehicle/logs/tlog:ro", \
"/usr/blueos/userdata/recorder:/vehicle/logs/recorder:ro"]}}'

# The status is rewritten several times a second, so it stays in memory and off the SD card.
ENV STATE_DIRECTORY=/var/lib/rov-ftc RUNTIME_DIRECTORY=/dev/shm/rov-ftc PYTHONUNBUFFERED=1
ENTRYPOINT ["tini", "--", "rov-ftc", "extension"]
CMD ["--blueos", "http://127.0.0.1", "--connect", "tcp:127.0.0.1:5777", \
    "--http", "0.0.0.0:8765", "--logs", "/vehicle/logs"]
