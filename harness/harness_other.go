//go:build !linux

package harness

// Lab is a running network, which only Linux can have.
type Lab struct{}

// Init has nothing to do where there can be no labs.
func Init() {}
