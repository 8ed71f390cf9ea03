package machine

import (
	"os"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
)

func limitOpenFiles(t *testing.T, files uint64) {
	g := NewWithT(t)
	var before unix.Rlimit
	g.Expect(unix.Getrlimit(unix.RLIMIT_NOFILE, &before)).To(Succeed())
	g.Expect(unix.Setrlimit(unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: files, Max: before.Max})).To(Succeed())
	t.Cleanup(func() { g.Expect(unix.Setrlimit(unix.RLIMIT_NOFILE, &before)).To(Succeed()) })
}

func TestBFDSessionsCountAgainstOpenFiles(t *testing.T) {
	g := NewWithT(t)
	limitOpenFiles(t, 512)
	g.Expect(Fits(Size{Routers: 20, Links: 190, WithoutBFD: true})).To(Succeed())
	g.Expect(Fits(Size{Routers: 20, Links: 190})).To(MatchError(ContainSubstring("and the limit is 512; raise it with \"ulimit -n")))
	g.Expect(Fits(Size{Routers: 20, PlaneFiles: 400})).To(MatchError(ContainSubstring("open files")))
}

func TestTablesCountAgainstMemory(t *testing.T) {
	NewWithT(t).Expect(Fits(Size{Routers: 2, Entries: 1 << 40})).To(MatchError(ContainSubstring("MB of memory")))
}

func TestARefusedNamespaceNamesItsLimit(t *testing.T) {
	g := NewWithT(t)
	g.Expect(explainLimit(unix.ENOSPC)).To(MatchError(ContainSubstring("user.max_net_namespaces")))
	g.Expect(explainLimit(unix.EINVAL)).To(Equal(unix.EINVAL))
}

func TestKernelIsTheRelease(t *testing.T) {
	g := NewWithT(t)
	release, err := os.ReadFile("/proc/sys/kernel/osrelease")
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(Kernel()).To(Equal(strings.TrimSpace(string(release))))
}

func TestCanMakeLabsAgreesWithTheKernel(t *testing.T) {
	g := NewWithT(t)
	ns, err := netns.New()
	if err != nil {
		g.Expect(CanMakeLabs()).To(MatchError(ContainSubstring("sudo")))
		return
	}
	defer ns.Close()
	g.Expect(CanMakeLabs()).To(Succeed())
}
