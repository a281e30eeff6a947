# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Completion for exedra and exedrad. Commands and options come from their --help.

# _exedra_offer WORD: those lines of standard input that start with WORD.
_exedra_offer() {
	local line

	while IFS= read -r line; do
		[[ $line != "$1"* ]] || COMPREPLY+=("$line")
	done
}

# _exedra_titles PROGRAM WORD: names have spaces and quotes, which the shell must not split at.
_exedra_titles() {
	local state=() index name

	for index in "${!COMP_WORDS[@]}"; do
		[ "${COMP_WORDS[index]}" != --state-dir ] || state=("${COMP_WORDS[@]:index:2}")
	done
	compopt +o default 2>/dev/null
	while IFS= read -r name; do
		[[ $name != "${2//\\/}"* ]] || COMPREPLY+=("$(printf %q "$name")")
	done < <("$1" ls "${state[@]}" 2>/dev/null | sed -E '1d; $d; s/^( *[^ ]+){3}  //; s/(  \([0-9]+ files\))?(  \(damaged\))?$//')
}

_exedra() {
	local help command=("$1")

	COMPREPLY=()
	if [ "${1##*/}" = exedra ]; then
		if [[ $COMP_CWORD = 1 || ${COMP_WORDS[1]} = help ]]; then
			_exedra_offer "$2" < <("$1" --help | awk '/^  [a-z]/ { print $1 }')
			return
		fi
		command+=("${COMP_WORDS[1]}")
	fi
	help=$("${command[@]}" --help 2>/dev/null)
	if [[ $2 = -* ]]; then
		_exedra_offer "$2" < <(awk '/^  -/ { print $1 ~ /,$/ ? $2 : $1 } END { print "--help" }' <<<"$help")
	elif [[ ${help%%$'\n'*} =~ \]\ \[?(NAME|PREFIX|OLD\ NEW$) && $2 != /* && $help != *"  $3 "[A-Z]* &&
		${command[1]} != replace && (${command[1]} != get || $3 = get) ]]; then
		_exedra_titles "$1" "$2"
	fi
}

complete -o default -F _exedra exedra exedrad
