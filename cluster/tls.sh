#!/usr/bin/env bash
# A Dask scheduler and workers that accept only holders of one certificate.
#   tls.sh keys DIR                     once; copy DIR to every host and keep it private
#   tls.sh scheduler DIR HOST [PORT]    listens on HOST
#   tls.sh worker DIR tls://HOST:PORT [dask worker flags]
#   tls.sh run DIR tls://HOST:PORT JOB -o CUBE
set -euo pipefail
role=$1 keys=$2
shift 2

if [ "$role" = keys ]; then
  umask 077
  mkdir -p "$keys"
  exec openssl req -x509 -newkey rsa:3072 -nodes -days 365 -subj /CN=g2risk \
    -keyout "$keys/key.pem" -out "$keys/cert.pem"
fi

export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True
export DASK_DISTRIBUTED__COMM__TLS__CA_FILE="$keys/cert.pem"
for party in SCHEDULER WORKER CLIENT; do
  export "DASK_DISTRIBUTED__COMM__TLS__${party}__CERT=$keys/cert.pem"
  export "DASK_DISTRIBUTED__COMM__TLS__${party}__KEY=$keys/key.pem"
done
export DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL=60s # a silent worker's tasks then go to others
export MALLOC_TRIM_THRESHOLD_=134217728 MALLOC_MMAP_THRESHOLD_=33554432

case $role in
  scheduler) exec dask scheduler --protocol tls --host "$1" --port "${2:-8786}" --dashboard-address 127.0.0.1:0 ;;
  worker) exec dask worker --protocol tls --nthreads 1 --nworkers "$(getconf _NPROCESSORS_ONLN)" --dashboard-address 127.0.0.1:0 "$@" ;;
  run) exec g2risk run --scheduler "$@" ;;
  *) echo "unknown role $role: choose from keys, scheduler, worker, run" >&2; exit 2 ;;
esac
