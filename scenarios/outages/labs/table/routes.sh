#!/bin/sh
# Gives the provider 10,000 routes to announce, from 198.18.128.0/31 on.
i=0
while [ $i -lt 10000 ]; do
	echo "route add blackhole 198.18.$((128 + i / 128)).$((i % 128 * 2))/31"
	i=$((i + 1))
done | ip -batch -
