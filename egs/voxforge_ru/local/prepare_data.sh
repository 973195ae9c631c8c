#!/usr/bin/env bash
# Usage: prepare_data.sh <corpus-dir>
# shellcheck source=egs/common/data.sh
. "$(dirname "$0")/../../common/data.sh"
corpus=$1 checkout=$(dirname "$0")/../../.. features=data/local/features
prompts=$corpus/voxforge_ru/etc/PROMPTS_all
[ -f "$prompts" ] || die "$prompts is missing; give --corpus the folder that holds voxforge_ru"

"${python:-python3}" "$checkout/benchmarks/corpora/voxforge_ru.py" "$corpus" $features
import_features $features dev
rm -r $features
