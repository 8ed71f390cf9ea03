package images_test

import (
	"archive/tar"
	"bytes"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/images"
)

func TestImageIsNamedByItsContent(t *testing.T) {
	g, file := NewWithT(t), filepath.Join(t.TempDir(), "script")
	reference := func(content string, at time.Time) string {
		g.Expect(os.WriteFile(file, []byte(content), 0o755)).To(Succeed())
		g.Expect(os.Chtimes(file, at, at)).To(Succeed())
		image, err := images.Router(filepath.Dir(file))
		g.Expect(err).NotTo(HaveOccurred())
		return image.Reference
	}
	first := reference("one", time.Now())
	g.Expect(reference("one", time.Unix(1, 0))).To(Equal(first))
	g.Expect(reference("two", time.Now())).NotTo(Equal(first))
}

func TestImageHoldsTheProgramAndWhatItsSoftwareLoads(t *testing.T) {
	g := NewWithT(t)
	image, err := images.Router("/bin/sh")
	g.Expect(err).NotTo(HaveOccurred())
	var archive bytes.Buffer
	g.Expect(image.Archive(&archive)).To(Succeed())
	read, err := tarball.Image(func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(archive.Bytes())), nil }, nil)
	g.Expect(err).NotTo(HaveOccurred())

	var names []string
	files := tar.NewReader(mutate.Extract(read))
	for header, err := files.Next(); err == nil; header, err = files.Next() {
		names = append(names, "/"+header.Name)
	}
	g.Expect(names).To(ContainElements(image.Command[0], "/bin/sh", ContainSubstring("/ld-"), "/etc/group"))
	g.Expect(images.Router("/no/such/daemon")).Error().To(MatchError(ContainSubstring("/no/such/daemon")))
}
