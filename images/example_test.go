package images_test

import (
	"bytes"
	"fmt"
	"log"
	"strings"

	"github.com/faultline-net/faultline/images"
)

// An image holds the running program, and here a shell with the libraries that it
// loads. "docker load" takes the archive.
func ExampleRouter() {
	image, err := images.Router("/bin/sh")
	if err != nil {
		log.Fatal(err)
	}
	var archive bytes.Buffer
	if err := image.Archive(&archive); err != nil {
		log.Fatal(err)
	}
	// The tag is a hash of the content.
	repository, _, _ := strings.Cut(image.Reference, ":")
	fmt.Println(repository)
	// Output: faultline.invalid/router
}
