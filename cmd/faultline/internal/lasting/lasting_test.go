package lasting

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
)

// privateState gives the test a directory of labs of its own. A socket's path has
// room for only 108 bytes, which t.TempDir may exceed.
func privateState(t *testing.T) string {
	dir, err := os.MkdirTemp("", "labs")
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	t.Setenv("FAULTLINE_STATE", dir)
	return dir
}

func beBadInput(text string) OmegaMatcher {
	return And(MatchError(harness.ErrInput), MatchError(ContainSubstring(text)))
}

func TestNamesThatCannotBeALab(t *testing.T) {
	g := NewWithT(t)
	privateState(t)
	for _, name := range []string{"", "a/b", "-flag", "two words"} {
		g.Expect(infoError(t, name)).To(beBadInput("cannot name a lab"))
	}
	g.Expect(infoError(t, "none")).To(beBadInput("you have none up"))
	g.Expect(Lab("none").Down(t.Context())).To(beBadInput("you have none up"))
}

func TestTheDirectoryMustBePrivate(t *testing.T) {
	g := NewWithT(t)
	g.Expect(os.Chmod(privateState(t), 0o755)).To(Succeed())
	g.Expect(Names()).Error().To(MatchError(ContainSubstring("with mode 700")))
}

func TestDownClearsWhatACrashLeft(t *testing.T) {
	g := NewWithT(t)
	dir := privateState(t)
	for _, file := range []string{"ring.lock", "ring.sock"} {
		g.Expect(os.WriteFile(filepath.Join(dir, file), nil, 0o600)).To(Succeed())
	}
	g.Expect(Names()).To(Equal([]string{"ring"}))
	g.Expect(infoError(t, "rin")).To(beBadInput(`did you mean "ring"`))
	_, err := Lab("ring").Info(t.Context())
	g.Expect(err).To(MatchError(ContainSubstring("has crashed")))

	g.Expect(Lab("ring").Down(t.Context())).To(Succeed())
	g.Expect(os.ReadDir(dir)).To(BeEmpty())
}

func TestALabThatCannotBeBuiltGivesUpItsName(t *testing.T) {
	g := NewWithT(t)
	dir := privateState(t)
	spec := harness.Spec{Topology: "ring:4", Schemes: []string{"no-such-scheme"}}
	err := Serve(context.Background(), "ring", spec, func(Info) { t.Error("it became ready") })
	g.Expect(err).To(beBadInput("no-such-scheme"))
	g.Expect(os.ReadDir(dir)).To(BeEmpty())
}

func infoError(t *testing.T, name string) error {
	_, err := Lab(name).Info(t.Context())
	return err
}
