package plan

import (
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/internal/memory"
	"github.com/faultline-net/faultline/topologies"
)

func TestAGraphThatCannotFitIsRefusedWithTheSizeThatWould(t *testing.T) {
	g := NewWithT(t)
	ring, err := topologies.Load("ring:1000")
	g.Expect(err).NotTo(HaveOccurred())
	room := memory.Room{Bytes: 12 << 20, Limit: "the limit"}
	g.Expect(checkMemory(ring, false, room)).To(Succeed())
	g.Expect(checkMemory(ring, true, room)).To(And(
		MatchError(errkind.ErrUnavailable),
		MatchError(HaveSuffix("the limit is 12 MB, which is enough for about 724 routers"))))
}
