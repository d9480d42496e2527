#!/usr/bin/env bash
# Usage: laptop.sh JOB CUBE. One worker process per core, on loopback only.
set -euo pipefail
g2risk run "$1" -o "$2"
