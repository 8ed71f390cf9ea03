package harness

import "runtime/debug"

// version is set by the linker in a release build.
var version string

// Version returns Faultline's version.
func Version() string {
	if version != "" {
		return version
	}
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return "devel"
	}
	for _, m := range append(info.Deps, &info.Main) {
		if m.Path == "github.com/faultline-net/faultline" && m.Version != "(devel)" && m.Version != "" {
			return m.Version
		}
	}
	return "devel"
}
