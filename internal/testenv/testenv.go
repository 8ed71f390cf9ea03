// Package testenv finds what tests need from outside the checkout.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
)

// T is the part of testing.TB, and of Ginkgo's GinkgoT, that this package uses.
type T interface {
	Helper()
	Skipf(format string, args ...any)
	Fatalf(format string, args ...any)
}

// Lacks skips the test with the reason, or fails it under CI=true.
func Lacks(t T, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s, and CI=true allows no skipping", reason)
	}
	t.Skipf("%s", reason)
}

// Root returns the top of the checkout.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..")
}

// Data returns a path in the topology corpus: $FAULTLINE_DATA, or shared/data
// beside the checkout.
func Data(t T, elem ...string) string {
	t.Helper()
	dir := os.Getenv("FAULTLINE_DATA")
	if dir == "" {
		dir = filepath.Join(Root(), "..", "shared", "data")
	}
	if _, err := os.Stat(dir); err != nil {
		Lacks(t, "no topology corpus at "+dir+" (set FAULTLINE_DATA)")
	}
	return filepath.Join(append([]string{dir}, elem...)...)
}

// Program returns the path of an installed program.
func Program(t T, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Lacks(t, name+" is not installed")
	}
	return path
}
