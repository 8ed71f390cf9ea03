package ebpf_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/ebpf"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/topologies"
)

var must, via = planetest.Must, planetest.Via

func TestGeneratedFilesMatchTheSource(t *testing.T) {
	testenv.Program(t, "clang-14")
	testenv.Program(t, "llvm-strip-14")
	source, err := os.ReadFile("ebpf.go")
	must(t, err)
	_, line, _ := strings.Cut(string(source), "//go:generate ")
	line, _, _ = strings.Cut(line, "\n")
	// Building from a copy also shows that the objects do not depend on where they are built.
	dir := t.TempDir()
	must(t, os.CopyFS(filepath.Join(dir, "bpf"), os.DirFS("bpf")))
	words, tool := strings.Fields(line), filepath.Join(t.TempDir(), "bpf2go")
	generate := exec.Command(tool, words[3:]...)
	generate.Dir, generate.Env = dir, append(os.Environ(), "GOPACKAGE=ebpf")
	for _, cmd := range []*exec.Cmd{exec.Command("go", "build", "-o", tool, words[2]), generate} {
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", cmd, err, out)
		}
	}
	for _, name := range []string{"forward_bpfel.o", "forward_bpfeb.o", "forward_bpfel.go", "forward_bpfeb.go"} {
		committed, err := os.ReadFile(name)
		must(t, err)
		fresh, err := os.ReadFile(filepath.Join(dir, name))
		must(t, err)
		if !bytes.Equal(committed, fresh) {
			t.Errorf("%s is not what bpf/ compiles to; run \"go generate ./harness/internal/router/dataplane/ebpf\"", name)
		}
	}
}

func twoRouters(t *testing.T) *topologies.Graph {
	return planetest.Graph(t, 2, [2]topologies.RouterID{0, 1})
}

func TestCheck(t *testing.T) {
	tagged := func(tag agents.Tag) agents.Key {
		return agents.Key{In: agents.AnyPort, Tag: tag, Dst: agents.AnyRouter}
	}
	one := func(g agents.Group) agents.Action { return agents.Action{Groups: []agents.Group{g}} }
	for _, c := range []struct {
		key    agents.Key
		action agents.Action
		want   string
	}{
		{tagged(1_047_575), one(via(0, slices.Repeat([]agents.Tag{1_047_575}, 16)...)), "<nil>"},
		{tagged(1_047_576), one(via(0)), "it uses tag 1047576, and an MPLS label carries only tags up to 1047575"},
		{tagged(1), one(via(0, 1, 2_000_000)), "it uses tag 2000000"},
		{tagged(1), one(via(0, slices.Repeat([]agents.Tag{1}, 17)...)), "it pushes 17 tags at once, and the most is 16"},
		{tagged(1), one(make(agents.Group, 70_000)), "it has an entry with 70000 hops"},
		{tagged(1), agents.Action{Groups: []agents.Group{via(0), via(0)}, Replicate: true}, "it copies packets that have a tag"},
	} {
		table := agents.NewTable(twoRouters(t))
		table.SetAction(c.key, c.action)
		if got := fmt.Sprint(ebpf.Driver.Check(table)); !strings.HasPrefix(got, c.want) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

// keepOnly takes every other capability from the calling thread.
func keepOnly(capabilities ...int) error {
	var sets [2]unix.CapUserData
	for _, c := range capabilities {
		sets[c/32].Effective |= 1 << (c % 32)
		sets[c/32].Permitted |= 1 << (c % 32)
	}
	return unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0])
}

func TestUsableNamesTheMissingPrivilege(t *testing.T) {
	_ = ebpf.Driver.Usable() // the library remembers what its first probes of the kernel find
	err := netns.OnOwnThread(func() error { return errors.Join(keepOnly(), ebpf.Usable()) })
	if err == nil || !strings.Contains(err.Error(), "CAP_BPF") {
		t.Errorf("got %v, want word of CAP_BPF", err)
	}
}

// withRoutes is two routers that put labels on all they send. Nothing is installed on r0 yet.
func withRoutes(t *testing.T, d dataplane.Driver) *planetest.Network {
	n := planetest.Build(t, d, twoRouters(t))
	n.Tables[0].SetAction(agents.To(1), agents.Action{Groups: []agents.Group{via(0, 1), via(0, 2, 3)}, Replicate: true})
	n.Tables[1].Set(agents.To(0), via(0, 4))
	must(t, n.Planes[1].Install(n.Tables[1]))
	return n
}

func TestRunsInsideItsRouterWithTwoCapabilities(t *testing.T) {
	n := withRoutes(t, ebpf.Driver)
	must(t, n.Namespaces[0].Do(func() error {
		if err := keepOnly(unix.CAP_BPF, unix.CAP_NET_ADMIN); err != nil {
			return err
		}
		plane, err := ebpf.Driver.Open(nil, n.Network, 0)
		if err != nil {
			return err
		}
		t.Cleanup(func() { must(t, plane.Close()) })
		return plane.Install(n.Tables[0])
	}))
	n.Transfer(0, 1, 1<<16)
}

// Each plane is also a head end that has started again, whose numbers the tail must take for new.
func TestCloseLeavesNothing(t *testing.T) {
	// A finalizer would close what Close forgot.
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	for _, d := range []dataplane.Driver{ebpf.Driver, ebpf.Clsact} {
		t.Run(d.Name, func(t *testing.T) {
			n := withRoutes(t, d)
			from, to := n.Listen(0), n.Listen(1)
			ip, tc, nft := testenv.Program(t, "ip"), testenv.Program(t, "tc"), testenv.Program(t, "nft")
			look := func() (state string) {
				must(t, n.Namespaces[0].Do(func() error {
					for _, cmd := range [][]string{{ip, "route"}, {ip, "-d", "link", "show", "lo"}, {tc, "qdisc"}, {nft, "list", "ruleset"}} {
						out, err := exec.Command(cmd[0], cmd[1:]...).Output()
						if state += string(out); err != nil {
							return err
						}
					}
					return nil
				}))
				files, err := os.ReadDir("/proc/self/fd")
				must(t, err)
				return fmt.Sprintf("%s%d open files", state, len(files))
			}
			before := look()
			for range 2 {
				plane, err := d.Open(n.Namespaces[0], n.Network, 0)
				must(t, err)
				// The second table is too large for the maps of the first.
				large := n.Tables[0].Clone()
				for tag := range agents.Tag(1000) {
					large.Set(agents.Key{In: 0, Tag: 100 + tag, Dst: agents.AnyRouter}, via(0, tag))
				}
				large.Set(agents.Key{In: agents.Local, Dst: 1}, via(0, 5))
				for _, table := range []*agents.Table{n.Tables[0], large, n.Tables[0]} {
					must(t, plane.Install(table))
					from.Send(1, "x")
				}
				if got := to.Receive(3); len(got) != 3 {
					t.Errorf("%d of 3 packets arrived", len(got))
				}
				must(t, plane.Close())
				if after := look(); after != before {
					t.Fatalf("before:\n%s\nafter:\n%s", before, after)
				}
			}
		})
	}
}
