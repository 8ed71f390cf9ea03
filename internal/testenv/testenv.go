// Package testenv finds what tests need from outside the checkout.
package testenv

import (
	"errors"
	"io/fs"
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
// beside the checkout. The corpus is not part of the repository, so where there is
// none the test is skipped, even under CI=true. Nothing else may be.
func Data(t T, elem ...string) string {
	t.Helper()
	dir := corpus(t, filepath.Join(Root(), "..", "shared", "data"))
	return filepath.Join(append([]string{dir}, elem...)...)
}

// corpus returns $FAULTLINE_DATA, which must exist if it is set, or else the usual folder.
func corpus(t T, usual string) string {
	t.Helper()
	if named := os.Getenv("FAULTLINE_DATA"); named != "" {
		if _, err := os.Stat(named); err != nil {
			t.Fatalf("FAULTLINE_DATA names no corpus: %v", err)
		}
		return named
	}
	if _, err := os.Stat(usual); errors.Is(err, fs.ErrNotExist) {
		t.Skipf("no topology corpus at %s (set FAULTLINE_DATA)", usual)
	}
	return usual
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
