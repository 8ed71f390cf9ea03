package planetest

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/topologies"
)

// Open returns what open makes inside a router.
func Open[T any](n *Network, r topologies.RouterID, open func() (T, error)) T {
	n.t.Helper()
	var opened T
	Must(n.t, n.Namespaces[r].Do(func() (err error) {
		opened, err = open()
		return err
	}))
	return opened
}

// Run runs a command inside a router, and returns the words that it prints, one space apart.
func (n *Network) Run(r topologies.RouterID, command string) string {
	n.t.Helper()
	words := strings.Fields(command)
	cmd := exec.Command(testenv.Program(n.t, words[0]), words[1:]...)
	return strings.Join(strings.Fields(string(Open(n, r, cmd.Output))), " ")
}

// Pair returns two routers with so many links between them, and no planes.
func Pair(t testing.TB, links int) *Network {
	t.Helper()
	return Wire(t, Graph(t, 2, slices.Repeat([][2]topologies.RouterID{{0, 1}}, links)...))
}
