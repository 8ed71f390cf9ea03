package reports_test

import (
	"bytes"
	"encoding/json"
	"os"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/reports"
)

// The file is a real result as users have stored it. It must never be edited to
// suit the code: every release has to read it whole.
func TestFormat1OpensWhole(t *testing.T) {
	g := NewWithT(t)
	stored, err := os.ReadFile("testdata/format1.json")
	g.Expect(err).NotTo(HaveOccurred())
	result, err := reports.Read(bytes.NewReader(stored))
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(json.Marshal(result)).To(MatchJSON(stored))
}
