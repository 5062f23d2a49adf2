package mail

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/docket-project/docket/notify"
)

// writeFile shows readers a whole mail or none. A repeat replaces the file.
func writeFile(dir, id string, data []byte) (notify.Receipt, error) {
	name := token(id) + ".eml"
	if err := replaceFile(dir, name, data); err != nil {
		return notify.Receipt{}, &notify.Failure{Cause: notify.CauseInternal, Detail: fmt.Sprintf("The mail could not be written: %v.", err)}
	}
	return notify.Receipt{Response: "Written to " + name}, nil
}

func replaceFile(dir, name string, data []byte) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(dir, ".writing-*")
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), filepath.Join(dir, name))
	}
	if err != nil {
		_ = os.Remove(file.Name())
	}
	return err
}
