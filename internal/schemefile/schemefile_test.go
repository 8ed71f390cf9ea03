package schemefile_test

import (
	"os"
	"path/filepath"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/internal/schemefile"
)

func TestFilesAreCarriedThenBesideThenInTheWorkingDirectory(t *testing.T) {
	g := NewWithT(t)
	beside := t.TempDir()
	t.Chdir(t.TempDir())
	for _, name := range []string{"a", "b", "c"} {
		g.Expect(os.WriteFile(name, []byte("working"), 0o666)).To(Succeed())
	}
	for _, name := range []string{"a", "b"} {
		g.Expect(os.WriteFile(filepath.Join(beside, name), []byte("beside"), 0o666)).To(Succeed())
	}
	source := &schemefile.Source{Dir: beside, Carried: map[string]string{"a": "carried", "unused": "x"}}
	ctx := schemefile.With(t.Context(), source)
	want := map[string]string{"a": "carried", "b": "beside", "c": "working"}
	for name, text := range want {
		g.Expect(schemefile.Read(ctx, name)).To(Equal(text))
	}
	g.Expect(schemefile.Read(ctx, "d")).Error().To(MatchError("no file d in " + beside + " or in the working directory"))
	g.Expect(source.Used()).To(Equal(want))
	g.Expect(schemefile.Read(t.Context(), "b")).To(Equal("working"))
}
