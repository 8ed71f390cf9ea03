#!/usr/bin/env bash
# Builds the release archives and Debian packages in dist/. "make dist" calls it.
set -euo pipefail
version=${1#v} ldflags=$2
export CGO_ENABLED=0
umask 022
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
rm -rf dist
mkdir -p dist "$stage/completions"

go build -o "$stage/native" ./cmd/faultline
for shell in bash zsh fish; do
	"$stage/native" completion $shell >"$stage/completions/faultline.$shell"
done

for arch in ${ARCHES:-amd64 arm64}; do
	name=faultline_${version}_linux_$arch
	mkdir "$stage/$name"
	GOOS=linux GOARCH=$arch go build -trimpath -ldflags "-s -w $ldflags" -o "$stage/$name/faultline" ./cmd/faultline
	cp -r LICENSE README.md docs scenarios examples "$stage/completions" "$stage/$name"
	tar -C "$stage" --owner=0 --group=0 --sort=name -czf "dist/$name.tar.gz" "$name"

	root=$stage/deb-$arch
	install -D "$stage/$name/faultline" "$root/usr/bin/faultline"
	install -Dm644 "$stage/completions/faultline.bash" "$root/usr/share/bash-completion/completions/faultline"
	install -Dm644 "$stage/completions/faultline.zsh" "$root/usr/share/zsh/vendor-completions/_faultline"
	install -Dm644 "$stage/completions/faultline.fish" "$root/usr/share/fish/vendor_completions.d/faultline.fish"
	install -Dm644 LICENSE "$root/usr/share/doc/faultline/copyright"
	cp -r README.md docs scenarios examples "$root/usr/share/doc/faultline"
	install -Dm644 /dev/stdin "$root/DEBIAN/control" <<-CONTROL
		Package: faultline
		Version: $version
		Architecture: $arch
		Maintainer: The Faultline project
		Installed-Size: $(du -sk "$root" | cut -f1)
		Section: net
		Priority: optional
		Suggests: frr, tshark, docker.io | containerd
		Homepage: https://github.com/faultline-net/faultline
		Description: network failure test harness
		 Builds a network of Linux routers, breaks it, and tells from captured
		 packets what was lost, what looped and how long recovery took.
	CONTROL
	dpkg-deb --root-owner-group -Zgzip --build "$root" "dist/faultline_${version}_$arch.deb" >/dev/null
done
(cd dist && sha256sum -- * >SHA256SUMS)
ls dist
