# docker build -f deploy/Dockerfile -t clearbook .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY schemas schemas
COPY rulebook rulebook
COPY projections projections
COPY services services
RUN python -m venv /opt/clearbook \
    && /opt/clearbook/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --create-home --home-dir /var/lib/clearbook clearbook
COPY --from=build /opt/clearbook /opt/clearbook
ENV PATH=/opt/clearbook/bin:$PATH PYTHONUNBUFFERED=1
WORKDIR /var/lib/clearbook
# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
ENTRYPOINT ["clearbook"]
