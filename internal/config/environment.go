package config

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"
)

// CheckEncoding names each variable and argument that is not UTF-8, which the parser
// would garble without a word. It shows no value, since that may be a secret.
func CheckEncoding(environment, arguments []string) (err error) {
	wrong := func(name string) {
		err = errors.Join(err, fmt.Errorf("%s is not UTF-8; it looks like a legacy code page such as windows-1252. "+
			"Save the file that sets it as UTF-8", strings.ToValidUTF8(name, "?")))
	}
	for _, entry := range environment {
		// This also finds U+FFFD, which such bytes have become on their way into a container.
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "DOCKET_") && strings.ContainsRune(entry, utf8.RuneError) {
			wrong(name)
		}
	}
	for i, argument := range arguments {
		switch flag, _, _ := strings.Cut(argument, "="); {
		case utf8.ValidString(argument):
		case strings.HasPrefix(flag, "--"):
			wrong(flag)
		case i > 0 && strings.HasPrefix(arguments[i-1], "--") && !strings.Contains(arguments[i-1], "="):
			wrong("what follows " + arguments[i-1])
		default:
			wrong(fmt.Sprintf("argument %d", i+1))
		}
	}
	return err
}
