//go:build !linux

package harness

// Lab is a running network, which only Linux can have.
type Lab struct{}

type planeDriver struct{}

// Init has nothing to do where there can be no labs.
func Init() {}

func checkDataplane(name string, _ *scheme) error {
	if name == "" || name == "auto" {
		return nil
	}
	return badInput("only Linux can tell what the %s data plane takes", name)
}
