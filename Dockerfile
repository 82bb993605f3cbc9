# One image for the service and its agents. It keeps to what Docker's classic builder understands.
# The base needs Python 3.11 or newer with venv, bash and useradd.
ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE} AS dependencies
ENV PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_NO_CACHE_DIR=1
# The pattern makes wheels/ optional. If it holds any wheel, the build uses no package index.
COPY pyproject.toml constraints.txt wheels* /inputs/
WORKDIR /inputs
RUN if ls ./*.whl >/dev/null 2>&1; then export PIP_NO_INDEX=1 PIP_FIND_LINKS=/inputs; fi \
    && python3 -c "import tomllib; \
print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" \
        >requirements.txt \
    && python3 -m venv /opt/cellfree \
    && /opt/cellfree/bin/pip install --quiet -c constraints.txt -r requirements.txt \
    && /opt/cellfree/bin/pip install --quiet -c constraints.txt --target /opt/builder hatchling

FROM dependencies AS package
COPY pyproject.toml README.md LICENSE /source/
COPY cellfree_base /source/cellfree_base
COPY fronthaul /source/fronthaul
COPY channel_data /source/channel_data
COPY ap_agent /source/ap_agent
COPY service /source/service
COPY cellfree /source/cellfree
RUN PYTHONPATH=/opt/builder /opt/cellfree/bin/pip install --quiet \
    --no-index --no-deps --no-build-isolation --prefix /package /source

FROM ${BASE_IMAGE}
# A new volume takes the owner and mode of the directory that it covers.
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /var/cache/cellfree cellfree \
    && install -d -o cellfree -g cellfree -m 700 \
        /var/cache/cellfree /var/lib/cellfree /var/lib/cellfree-token
COPY --from=dependencies /opt/cellfree /opt/cellfree
COPY --from=package /package /opt/cellfree
ENV PATH=/opt/cellfree/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/cellfree \
    CELLFREE_HOST=0.0.0.0 \
    CELLFREE_PORT=8000 \
    CELLFREE_STATE_DIR=/var/lib/cellfree \
    CELLFREE_FRONTHAUL_TOKEN_FILE=/var/lib/cellfree-token/fronthaul
USER 10001:10001
WORKDIR /var/cache/cellfree
# Compiling here spares every container the work. numba reads only a cache that it can also write.
# The beamformers that pool CSI, which no daemon runs, compile theirs in a solve.
RUN python -c "from cellfree.backends import kernels as k; k.load_kernels(kinds=k.EVERY_KIND)" \
    && for flags in centralized-mmse radio-stripe 'shared-csi --sharing-correlation 0.5'; do \
        cellfree solve --quiet --aps 4 --ues 6 --samples 100 --beamformer $flags || exit; \
    done

EXPOSE 8000
# bash speaks enough HTTP, and starts far faster than Python.
HEALTHCHECK --interval=10s --timeout=5s --start-period=5m CMD ["bash", "-c", \
    "exec 3<>/dev/tcp/127.0.0.1/$CELLFREE_PORT \
    && printf 'GET /healthz HTTP/1.1\\r\\nHost: localhost\\r\\nConnection: close\\r\\n\\r\\n' >&3 \
    && [[ $(cat <&3) == 'HTTP/1.1 200 '* ]]"]
CMD ["python", "-m", "service"]
