package netns_test

import (
	"errors"
	"io/fs"
	"net"
	"os"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/internal/testenv"
)

func newNamespace(t *testing.T) *netns.Namespace {
	t.Helper()
	ns, err := netns.New()
	if errors.Is(err, fs.ErrPermission) {
		testenv.Lacks(t, "this user may not make network namespaces")
	}
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	t.Cleanup(func() { _ = ns.Close() })
	return ns
}

// nameOf returns the kernel's name for the namespace that Do runs in.
func nameOf(g Gomega, ns *netns.Namespace) (name string) {
	g.Expect(ns.Do(func() (err error) {
		name, err = os.Readlink("/proc/thread-self/ns/net")
		return err
	})).To(Succeed())
	return name
}

func TestDoRunsInsideAndLeavesNoThreadThere(t *testing.T) {
	g := NewWithT(t)
	own := nameOf(g, nil)
	ns := newNamespace(t)
	for range 50 {
		g.Expect(nameOf(g, ns)).NotTo(Equal(own))
		g.Expect(nameOf(g, nil)).To(Equal(own))
	}
	g.Expect(os.Readlink("/proc/self/ns/net")).To(Equal(own), "the main thread has moved")
	g.Expect(ns.Do(func() error {
		interfaces, err := net.Interfaces()
		for _, i := range interfaces {
			if i.Flags&net.FlagUp != 0 {
				return errors.New(i.Name + " is up in a new namespace")
			}
		}
		return err
	})).To(Succeed())
}

func TestSame(t *testing.T) {
	g := NewWithT(t)
	own, err := netns.Own()
	g.Expect(err).NotTo(HaveOccurred())
	defer own.Close()
	byPID, err := netns.Of(os.Getpid())
	g.Expect(err).NotTo(HaveOccurred())
	defer byPID.Close()
	g.Expect(own.Same(byPID)).To(BeTrue())
	g.Expect(own.Same(newNamespace(t))).To(BeFalse())
}

func TestASysctlStaysInItsNamespace(t *testing.T) {
	g := NewWithT(t)
	ttl := func(ns *netns.Namespace) (value []byte) {
		g.Expect(ns.Do(func() (err error) {
			value, err = os.ReadFile("/proc/sys/net/ipv4/ip_default_ttl")
			return err
		})).To(Succeed())
		return value
	}
	changed := newNamespace(t)
	g.Expect(changed.Do(func() error { return netns.Sysctl("net.ipv4.ip_default_ttl", "77") })).To(Succeed())
	g.Expect(ttl(changed)).To(BeEquivalentTo("77\n"))
	g.Expect(ttl(newNamespace(t))).To(BeEquivalentTo("64\n"))
}

func TestErrors(t *testing.T) {
	g := NewWithT(t)
	ns := newNamespace(t)
	set := func(key, value string) error { return ns.Do(func() error { return netns.Sysctl(key, value) }) }
	g.Expect(set("net.ipv4.no_such_key", "1")).To(MatchError(fs.ErrNotExist))
	g.Expect(set("net.ipv4.ip_default_ttl", "many")).To(MatchError(ContainSubstring("setting net.ipv4.ip_default_ttl")))
	g.Expect(netns.Of(-1)).Error().To(MatchError(fs.ErrNotExist))

	g.Expect(ns.Close()).To(Succeed())
	err := ns.Do(func() error { return errors.New("called outside the namespace") })
	g.Expect(err).To(MatchError(ContainSubstring("entering a network namespace")))
}
