package secret

// Reseal returns a value as sealed with the first key: unchanged, if it already is.
func (k *Keys) Reseal(sealed string) (string, error) {
	if _, err := (&Keys{k.ciphers[:1]}).Open(sealed); err == nil {
		return sealed, nil
	}
	plain, err := k.Open(sealed)
	if err != nil {
		return "", err
	}
	return k.Seal(plain), nil
}
