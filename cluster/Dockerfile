# From the repository's root: docker build -f cluster/Dockerfile -t g2risk .
FROM python:3.12-slim
COPY pyproject.toml README.md LICENSE /src/
COPY g2risk /src/g2risk
COPY scenarios /src/scenarios
RUN pip install --no-cache-dir "/src[s3]" && useradd --create-home risk
ENV MALLOC_TRIM_THRESHOLD_=134217728 MALLOC_MMAP_THRESHOLD_=33554432
USER risk
