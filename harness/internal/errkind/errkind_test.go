package errkind_test

import (
	"fmt"
	"io/fs"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/errkind"
)

func TestAnErrorKeepsItsTextItsCauseAndItsFirstKind(t *testing.T) {
	g := NewWithT(t)
	err := errkind.Unavailable(fmt.Errorf("scheme mrc: %w", errkind.Input(fs.ErrNotExist)))
	g.Expect(err).To(MatchError("scheme mrc: file does not exist"))
	g.Expect(err).To(MatchError(fs.ErrNotExist))
	g.Expect(err).To(MatchError(errkind.ErrInput))
	g.Expect(err).NotTo(MatchError(errkind.ErrUnavailable))
	g.Expect(errkind.Broken(nil)).To(Succeed())
}
