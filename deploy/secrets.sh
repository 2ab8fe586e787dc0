#!/bin/sh
# Makes the passwords and certificates that compose.yaml needs. It needs only openssl.
set -eu
cd "$(dirname "$0")"
passwords=secrets/mosquitto/passwords

fail() { printf '%s\n' "$@" >&2; exit 2; }
random() { openssl rand -hex 24; }

# Mosquitto's salted SHA-512. The passwords are random, so a slow hash would add nothing.
add_user() {
    salt=$(openssl rand -hex 6)
    hash=$(printf '%s%s' "$2" "$salt" | openssl dgst -sha512 -binary | openssl base64 -A)
    printf '%s:$6$%s$%s\n' "$1" "$(printf %s "$salt" | openssl base64)" "$hash" >>$passwords
}

certificate() {
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 3650 "$@"
}

init() {
    [ ! -e .env ] && [ ! -e secrets ] || fail ".env or secrets/ is there already; nothing was written"
    case $1 in
        *[!A-Za-z0-9.-]*) fail "$1: should be a host name or an IPv4 address" ;;
        *[!0-9.]*) name=DNS:$1 ;;
        *) name=IP:$1 ;;
    esac
    trap 'rm -rf secrets .env' EXIT
    # The outer folder keeps other users out. What is inside must be readable by the containers' own users.
    mkdir -m 700 secrets
    mkdir -m 755 secrets/mosquitto
    certificate -subj "/CN=Pultra authority" -addext keyUsage=keyCertSign \
        -keyout secrets/ca.key -out secrets/mosquitto/ca.pem
    certificate -subj /CN=mosquitto -CA secrets/mosquitto/ca.pem -CAkey secrets/ca.key \
        -addext basicConstraints=CA:FALSE -addext "subjectAltName=$name,DNS:mosquitto,DNS:localhost" \
        -keyout secrets/mosquitto/broker.key -out secrets/mosquitto/broker.pem

    planner=$(random) health=$(random) reader=$(random)
    add_user pultra/planner "$planner"
    add_user pultra/health "$health"
    chmod 644 secrets/mosquitto/*
    umask 077
    cat >.env <<END
PLANNER_TOKEN=$(random)
GRAFANA_PASSWORD=$(random)
POSTGRES_PASSWORD=$(random)
MQTT_PASSWORD=$planner
MQTT_HEALTH_PASSWORD=$health
INFLUX_ADMIN_PASSWORD=$(random)
INFLUX_PASSWORD=$(random)
INFLUX_READER_PASSWORD=$reader
INFLUX_READER_BASIC=$(printf 'grafana:%s' "$reader" | openssl base64 -A)
END
    trap - EXIT
    echo "Wrote .env and secrets/. Give each line secrets/mosquitto/ca.pem."
}

user() {
    [ -e $passwords ] || fail "run '$0 init HOST' first"
    case $1 in
        *:* | *[[:cntrl:]]* | " "* | *" " | "#"*) fail "$1: Mosquitto's password file cannot hold this name" ;;
    esac
    ! cut -d: -f1 $passwords | grep -qxF -- "$1" || fail "$1: has a password; first remove it from $passwords"
    password=$(random)
    add_user "$1" "$password"
    echo "$password"
}

case $#:${1-}:${2-} in
    2:init:?* | 2:user:?*) "$1" "$2" ;;
    *) fail "usage: $0 init HOST   once; HOST is the name or address at which the lines reach the broker" \
        "       $0 user NAME   prints a new password for a line or a gateway" ;;
esac
