package reports

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// WriteDir writes result.json, report.html, junit.xml, flows.csv and summary.md
// to dir, which it makes if need be. Each file is replaced whole or not at all,
// and other files in dir stay.
func WriteDir(dir string, r *Result) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fmt.Errorf("making the folder for the reports: %w", err)
	}
	for _, file := range []struct {
		name  string
		write func(io.Writer, *Result) error
	}{
		// The result goes first, since the others can be made again from it.
		{"result.json", WriteJSON},
		{"report.html", WriteHTML},
		{"junit.xml", WriteJUnit},
		{"flows.csv", WriteCSV},
		{"summary.md", WriteMarkdown},
	} {
		path := filepath.Join(dir, file.name)
		if err := replace(path, func(w io.Writer) error { return file.write(w, r) }); err != nil {
			return fmt.Errorf("writing %s: %w", path, err)
		}
	}
	return nil
}

func replace(path string, write func(io.Writer) error) error {
	// os.CreateTemp would ignore the umask, and keep the file from other users.
	temp := filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+"."+rand.Text())
	f, err := os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer os.Remove(temp)
	w := bufio.NewWriterSize(f, 1<<16)
	if err = write(w); err == nil {
		err = w.Flush()
	}
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(temp, path)
}
