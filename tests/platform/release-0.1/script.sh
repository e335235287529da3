#!/bin/sh
# A user's script, written against release 0.1's manual. Never edit it: it must keep running as it is.
# It runs in a folder that has admin.json, with DRONEPOOL_PASSWORD set. It makes ./pool, or uses the one there.
set -eu

# The value of the first key of this name in the JSON on standard input.
value() { sed -n "s/^ *\"$1\": \"\{0,1\}\([^\",]*\).*/\1/p" | head -n 1; }
as() { who=$1; shift; dronepool "$@" --pool pool --keystore "$who.json"; }
expect() { [ "$1" = "$2" ] || { echo "expected $2, got $1" >&2; exit 1; }; }

mkdir town
cat > town/depots.csv <<END
id,operator,x_km,y_km
north-hub,North,0,30
south-hub,South,0,24
END
cat > town/drones.csv <<END
id,depot,payload_kg,speed_kmh,endurance_min,battery_price
n-1,north-hub,3,36,30,500
s-1,south-hub,3,36,30,500
END
cat > town/orders.csv <<END
id,depot,x_km,y_km,weight_kg
N1,north-hub,0,24.5,1
N2,north-hub,0.5,30,1
S1,south-hub,0.5,24,1
END
printf 'horizon_min = 60\nmiss_fee = 20\n' > town/terms.toml

cost=$(dronepool plan town --time-limit 5 --json | value cost)

dronepool pool init pool --keystore admin.json > /dev/null
dronepool pool verify --pool pool > /dev/null
for name in North South; do
    dronepool account new "$name.json" --sandbox > /dev/null
    address=$(dronepool account address --keystore "$name.json")
    as admin pool admit "$name" "$address" > /dev/null
    as "$name" fleet register town > /dev/null
    as "$name" account deposit 50 > /dev/null
done

round=$(as North round open town --join-within 12h --guest North --guest South --json | value round)
expect "$(as North round join "$round" town --json | value orders)" 2
expect "$(as South round join "$round" town/orders.csv --sharing full --json | value orders_shared)" 1
expect "$(as North round close "$round" --json | value phase)" closed
expect "$(as South round propose "$round" --time-limit 5 --json | value cost)" "$cost"
expect "$(as North round verify "$round" --json | value alone_status)" optimal
expect "$(as North round approve "$round" --json | value stage)" proposed
expect "$(as South round approve "$round" --tolerance 1 --json | value stage)" binding
dronepool round plan "$round" --pool pool --out sheets > /dev/null
test -s sheets/plan.json

as South round flights "$round" > outcomes.csv
expect "$(head -n 1 outcomes.csv | tr -d '\r' | cut -d, -f2-10)" flight,outcome,airborne_min,missed,from,to,depart_s,planned_s,orders
expect "$(as South round report "$round" outcomes.csv --json | value grounded)" 0
as North round report "$round" > /dev/null
as North round dispute "$round" N1 > /dev/null
expect "$(dronepool round show "$round" --pool pool --json | value open_disputes)" 1
expect "$(as admin round rule "$round" N1 --uphold --json | value ruling)" upheld
as North round confirm "$round" > /dev/null
as South round confirm "$round" > /dev/null
net=$(as North round settle "$round" --json | value net)

expect "$(dronepool round list --pool pool --json | value phase)" settled
expect "$(dronepool fleet show South --pool pool --json | value held_by)" null
as North account withdraw all > /dev/null
dronepool account statement North --pool pool | grep -q settlement
echo "cost $cost net $net"
