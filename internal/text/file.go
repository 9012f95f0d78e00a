// Package text reads input files as people save them, and knows how a name is spelled.
package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// MaxFileSize is the limit in bytes on a model and on each of its data files.
const MaxFileSize = 128 << 20

// ReadFile returns the bytes of an input file that holds at most so many. Its error is an *ir.Diagnostic.
func ReadFile(path string, limit int64) ([]byte, error) {
	content, err := readLimited(path, limit)
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	if err != nil {
		return nil, ir.Errorf(ir.Span{Source: &ir.Source{Name: path}}, "cannot read %s: %v", path, err)
	}
	return content, nil
}

func readLimited(path string, limit int64) ([]byte, error) {
	tooLarge := fmt.Errorf("it exceeds the limit of %d MiB", limit>>20)
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() > limit {
		return nil, tooLarge
	}
	// A pipe has no size, so the limit holds while reading too.
	content := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	if _, err := content.ReadFrom(io.LimitReader(file, limit+1)); err != nil {
		return nil, err
	}
	if int64(content.Len()) > limit {
		return nil, tooLarge
	}
	return content.Bytes(), nil
}
