package mpls

import (
	"strings"
	"testing"

	"github.com/faultline-net/faultline/topologies"
)

func TestTooManyEntries(t *testing.T) {
	g, err := topologies.Load("ring:20")
	if err != nil {
		t.Fatal(err)
	}
	_, err = settings{protection: reverse, maxEntries: 1000}.plan(t.Context(), g)
	if want := "protection=reverse needs more than 1000 table entries"; err == nil || !strings.Contains(err.Error(), want) {
		t.Fatalf("got %v, want %q", err, want)
	}
}
