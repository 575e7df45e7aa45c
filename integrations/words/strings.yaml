# Every text is [English, Japanese]. The build adds each form's fields, from the models and fields.yaml.
config:
  entry_type: [Site, サイト]
  initiate_flow:
    user: [Add site, サイトを追加]
  step:
    user:
      title: ["What do you pay for electricity?", 電気料金を選ぶ]
      menu_options:
        <<: &ways
          jepx: [A plan that follows JEPX, JEPX 連動のプラン]
          preset: [A Japanese plan with fixed prices, 固定単価の料金プラン]
          entity: [Prices from another integration, 他の統合の価格エンティティ]
          custom: [Prices that I type in, 単価を自分で入力する]
        site_file: [Import a site file, サイトファイルを読み込む]
    reconfigure:
      title: ["What do you pay for electricity?", 電気料金を選ぶ]
      menu_options: *ways
    jepx:
      title: [JEPX, JEPX]
      description: [Day-ahead prices are downloaded from JEPX., 翌日の価格を JEPX からダウンロードします。]
    terms:
      title: [The plan's terms, プランの条件]
      description:
        - "You pay the market price ÷ (1 − loss rate) × (1 + tax rate) + fees. Check the figures against your bill.\n\n{notes}"
        - "単価は 市場価格 ÷ (1 − 損失率) × (1 + 税率) + 加算単価 です。請求書の値と照らし合わせてください。\n\n{notes}"
    preset:
      title: [Your plan, 料金プラン]
    entity:
      title: [Prices from another integration, 他の統合の価格]
      description:
        - Leave the tax and the fees at 0 if the entity already shows what you pay.
        - エンティティが最終的な単価を示している場合は、税率と加算単価を 0 のままにします。
    custom:
      title: [The kind of tariff, 料金の種類]
    tariff:
      title: [Your prices, 単価]
      description: ["Check the figures against your bill.\n\n{notes}", "請求書の値と照らし合わせてください。\n\n{notes}"]
    site:
      title: [Your site, サイト]
      description:
        - Time zone, currency and place come from Home Assistant. Nothing is switched until you choose Control.
        - タイムゾーン、通貨、場所は Home Assistant の設定を使います。「制御」を選ぶまで機器は操作しません。
    site__energy:
      description:
        - "The Energy dashboard has these meters: {meters}.\n\nTime zone, currency and place come from Home Assistant. Nothing is switched until you choose Control."
        - "エネルギーダッシュボードに次のメーターがあります: {meters}\n\nタイムゾーン、通貨、場所は Home Assistant の設定を使います。「制御」を選ぶまで機器は操作しません。"
    found:
      title: ["What else should be planned?", ほかに計画する機器]
      description:
        - These are on the Energy dashboard, or were recognised by their integration. Each one that you give a type gets one page, and is taken off the house's load. The others stay in it.
        - エネルギーダッシュボードにある機器と、統合から認識した機器です。種類を選んだ機器は 1 ページずつ確認し、家の負荷から差し引きます。それ以外は家の負荷に含めたままにします。
    confirm: &confirm
      title: ["{name}", "{name}"]
      description: ["{found}", "{found}"]
    driver: &driver
      title: ["{name}: control", "{name}: 制御"]
    driver__own_file: &own_file
      description: [A driver file in the configuration folder., 設定フォルダーにあるドライバーファイルを使います。]
    site_file:
      title: [Import a site file, サイトファイルを読み込む]
      description:
        - Upload the file or paste its text. Paths in it start from Home Assistant's configuration folder.
        - ファイルをアップロードするか、内容を貼り付けます。パスは Home Assistant の設定フォルダーが起点です。
      data:
        file: [File, ファイル]
        text: [Or its text, またはその内容]
  error: &errors
    invalid: ["{problem}", "設定を確認してください: {problem}"]
  abort:
    not_yen:
      - JEPX prices are in yen, but Home Assistant's currency is {currency}. Change it to JPY in the home's settings.
      - JEPX の価格は円建てですが、Home Assistant の通貨は {currency} です。ホームの設定で JPY に変更してください。
    reconfigure_successful: &saved [The changes are saved., 変更を保存しました。]

options:
  step:
    init:
      menu_options:
        planning: [Planning, 計画の設定]
        export: [Export as a site file, サイトファイルとして書き出す]
    planning:
      title: [Planning, 計画の設定]
    export:
      title: [Site file, サイトファイル]
      description:
        - Copy this into a file, to import it elsewhere or to use it with the ems command.
        - ファイルに保存すると、別の場所で読み込んだり ems コマンドで使ったりできます。
      data:
        text: [Site file, サイトファイル]
      submit: [Close, 閉じる]
  error: *errors
  abort:
    exported: [Nothing was changed., 設定は変更していません。]

config_subentries:
  device:
    entry_type: [Device, 機器]
    initiate_flow:
      user: [Add device, 機器を追加]
      reconfigure: [Reconfigure device, 機器を再設定]
    step:
      user:
        title: [Add a device, 機器を追加]
      reconfigure:
        title: [Reconfigure the device, 機器を再設定]
      settings:
        title: ["{name}", "{name}"]
      settings__freezer:
        description:
          - It starts with how fast a household freezer cools and warms. After a few days, the action "Fit a device" measures yours.
          - 冷却と昇温の初期値は家庭用冷凍庫の目安です。数日後にアクション「機器の特性を推定」で実測値に置き換えられます。
      sensors:
        title: ["{name}: sensors", "{name}: センサー"]
        description:
          - To be driven, a battery or a car needs its charge, a freezer or a room its temperature, and a water heater one measure of its hot water. With a power sensor, Test control can check it.
          - 制御するには、蓄電池と車は残量、冷凍庫と部屋は温度、給湯機は残湯量のいずれか 1 つが必要です。電力センサーがあれば、「制御をテスト」で動作を確認できます。
      confirm: *confirm
      driver: *driver
      driver__own_file: *own_file
    error: *errors
    abort:
      not_installed: ["No installed plugin has the type {type}.", "種類 {type} を提供するプラグインがありません。"]
      reconfigure_successful: *saved

selector:
  period:
    options:
      day: [Day, 日]
      month: [Month, 月]
  pinned:
    options:
      all: [All of them, すべて]
  override:
    options:
      charge: [Charge, 充電]
      hold: [Hold, 待機]
      discharge: [Discharge, 放電]
      departure: [Set departure, 出発時刻を設定]
      boost: [Boost hot water, 今すぐ沸き増し]
      run: [Run now, 今すぐ運転]
      load: ["Loaded, finish by", 終了時刻を予約]
      pause: [Pause, 一時停止]
      away: [Away, 外出]
      storm: [Be full for a storm, 荒天に備えて満充電]
  choice:
    options:
      "yes": ["Yes", はい]
      "no": ["No", いいえ]
      appliance: [Appliance, 時間をずらせる家電]
      battery: [Battery, 蓄電池]
      boiler: [Gas boiler, ガス給湯器]
      ev: [Electric car, 電気自動車]
      freezer: [Freezer, 冷凍庫]
      fuel_cell: [Fuel cell, 燃料電池]
      grid: [Grid, 系統]
      heat_load: [Hot water demand, 給湯負荷]
      heat_pump: [Heat pump for a separate tank, ヒートポンプ（タンクは別に設定）]
      heat_tank: [Hot water tank, 貯湯タンク]
      hvac: [Heating and cooling, 冷暖房]
      both: [Heating and cooling, 冷暖房]
      heat: [Heating only, 暖房のみ]
      cool: [Cooling only, 冷房のみ]
      water_heater: [Water heater, 給湯機（エコキュート・電気温水器）]
      intermittent_load: [Load that may pause in an outage, 停電時に止めてよい負荷]
      inverter: [Hybrid inverter, ハイブリッドパワコン]
      load: [Load, 負荷]
      pv: [Solar, 太陽光]
      flat: [One price, 単一単価]
      tiered: [Tiers by monthly use, 段階制]
      time_of_use: [By time of day, 時間帯別]
      15min: [15 minutes, 15 分]
      30min: [30 minutes, 30 分]
      1h: [1 hour, 1 時間]
      local: [Local time, 現地時刻]
      standard: [Local time without summer time, 標準時]
      utc: [UTC, UTC]
      day: [Day, 日]
      month: [Month, 月]
      year: [Year, 年]
      in_house: [Leave it in the house's load, 家の負荷に含めたままにする]
      own_terms: [My own terms, 条件を自分で入力]
      system: [System price, システムプライス]
      hokkaido: [Hokkaido, 北海道]
      tohoku: [Tohoku, 東北]
      tokyo: [Tokyo, 東京]
      chubu: [Chubu, 中部]
      hokuriku: [Hokuriku, 北陸]
      kansai: [Kansai, 関西]
      chugoku: [Chugoku, 中国]
      shikoku: [Shikoku, 四国]
      kyushu: [Kyushu, 九州]
      mon: [Monday, 月曜]
      tue: [Tuesday, 火曜]
      wed: [Wednesday, 水曜]
      thu: [Thursday, 木曜]
      fri: [Friday, 金曜]
      sat: [Saturday, 土曜]
      sun: [Sunday, 日曜]
      weekdays: [Weekdays, 平日]
      weekends: [Weekends, 週末]
      holidays: [Public holidays, 祝日]
      none: [Nothing, 売電しない]
      pv_only: [Solar only, 太陽光のみ]
      all: [Anything, すべて]
      always: [Always, 常時]
      outages: [In outages, 停電時のみ]
      never: [Never, 放電しない]
      monthly: [Each month's own, 当月の最大]
      ratchet: [The last 12 months', 過去 12 か月の最大]
      period: [The whole period's, 全期間の最大]
      down: [Use less, 下げ DR]
      up: [Use more, 上げ DR]
      auto: [Detect it, 自動判別]
      history: [Its history, 履歴]
      mpc: [Lowest bill, 料金を最小化]
      self_consumption: [Each device's own rule, 各機器の自動運転]
      peak_cut: [Cut peaks, ピークカット]
      load_leveling: [Level the load, 負荷平準化]
      availability: [Keep loads available, 給電の継続を優先]
      thermostat: [Thermostat, サーモスタット]
      always_on: [Always on, 常時運転]
  driver:  # the build adds each shipped driver's own title, in English
    options:
      none: ["None: only show the plan", なし（計画の表示のみ）]
      own_file: [A driver file of my own, 自作のドライバーファイル]

entity:
  binary_sensor:
    problem:
      name: [Problem, 問題]
      state_attributes:
        problems: {name: [Problems, 問題の内容]}
  button:
    replan: {name: [Plan again, 再計画]}
    end_overrides: {name: [End overrides, 手動の指示を終了]}
    test_alert: {name: [Send a test alert, テスト警報を送る]}
    test_control: {name: [Test control, 制御をテスト]}
    loaded_at: {name: [Loaded, 運転を予約]}
  datetime:
    finish_by: {name: [Finish by, 終了期限]}
    away_until: {name: [Away until, 帰宅予定]}
    next_departure: {name: [Next departure, 次の出発]}
  number:
    add_kwh: {name: [Energy to add, 充電する電力量]}
    target_soc: {name: [Target charge, 目標残量]}
  select:
    mode:
      name: [Mode, モード]
      state: {"off": ["Off", 停止], observe: [Observe, 観察], control: [Control, 制御]}
  sensor:
    price: {name: [Price, 買電単価]}
    next_price: {name: [Next price, 次の買電単価]}
    export_price: {name: [Export price, 売電単価]}
    expected_cost: {name: [Expected cost, 予想コスト]}
    savings: {name: [Savings, 節約額]}
    would_have_saved: {name: [Would have saved (estimate), 制御した場合の節約額（推定）]}
    cost: {name: [Energy cost, 電気代]}
    overrides: {name: [Overrides, 手動の指示]}
    demand_peak: {name: [Demand peak, 最大需要電力]}
    planned_at: {name: [Last plan, 最終計画時刻]}
    reason: {name: [Reason, 理由]}
    next_start: {name: [Next start, 次の開始]}
    planned_power: {name: [Planned power, 計画電力]}
    expected_charge: {name: [Expected charge, 予想残量]}
    expected_energy: {name: [Expected energy, 予想蓄積量]}
    expected_temperature: {name: [Expected temperature, 予想温度]}
    availability: {name: [Availability, 稼働率]}
    fit:
      name: [Model, モデル]
      state:
        written: [Your own values, 入力した値]
        fitted: [Fitted to its record, 実測に合わせた値]
    planned_mode:
      name: [Planned mode, 計画モード]
      state:
        auto: [Own control, 自動]
        follow: ["Store solar, power the home", 余剰を充電し、家に給電]
        hold: [Hold, 待機]
        charge: [Charge, 充電]
        discharge: [Discharge, 放電]
        store_surplus: [Store solar only, 余剰の充電のみ]
        cover_load: [Power the home only, 家への給電のみ]
        track: [Keep import steady, 買電を一定に保つ]
        limit: [Limit, 出力抑制]
        heat: [Heat, 暖房]
        cool: [Cool, 冷房]
        no_export: [No export, 売電停止]
        "on": ["On", 運転]
        "off": ["Off", 停止]

services:
  get_plan:
    name: [Get the plan, 計画を取得]
    description: ["Returns prices, modes, powers and reasons for every step.", 各ステップの価格、モード、電力、理由を返します。]
    fields:
      config_entry_id: &site
        name: [Site, サイト]
        description: [Needed only if there are several., サイトが複数ある場合に指定します。]
  get_day:
    name: [Get what happened, 実績を取得]
    description: ["Returns each device's runs and energy on a day, beside what was planned.", その日の各機器の運転と電力量を、計画と並べて返します。]
    fields:
      date: {name: [Day, 日付], description: [By default today., 省略すると今日です。]}
      config_entry_id: *site
  get_savings:
    name: [Get the savings, 節約額を取得]
    description: ["Returns energy, cost and savings for each day or month, newest first.", 日別または月別の電力量、費用、節約額を新しい順に返します。]
    fields:
      by: {name: [By, 単位], description: [The period of each row., 各行の期間。]}
      config_entry_id: *site
  replan:
    name: [Plan again, 再計画]
    description: [Makes a new plan now and returns it., 今すぐ計画し直し、その計画を返します。]
    fields: {config_entry_id: *site}
  add_event:
    name: [Add a demand-response event, デマンドレスポンスを追加]
    description: [Plans for a reward for importing less or more than a baseline., ベースラインからの増減に対する報酬を計画に織り込みます。]
    fields:
      start: {name: [Start, 開始], description: [When the event begins., イベントの開始時刻。]}
      end: {name: [End, 終了], description: [When the event ends., イベントの終了時刻。]}
      reward_per_kwh: {name: [Reward, 報酬単価], description: [Paid for each kWh beyond the baseline., ベースラインとの差 1 kWh あたりの報酬。]}
      baseline_kw: {name: [Baseline, ベースライン], description: [The import that the reward is measured from., 報酬の基準となる買電電力。]}
      direction: {name: [Direction, 方向], description: [Whether less or more import is rewarded., 買電を減らすか増やすか。]}
      config_entry_id: *site
  override:
    name: [Override the plan, 手動で指示]
    description: [Tells a device what to do for a while. The plan works round it., 機器の動作を一時的に指示します。計画はそれを織り込みます。]
    fields:
      device: {name: [Device, 機器], description: [Its name in EMS Core. Leave it out to be away or to prepare for a storm., EMS Core での名前。外出と荒天では省略します。]}
      action: {name: [Action, 操作], description: [What it is to do., 指示する動作。]}
      for: {name: [For, 時間], description: ["How long; by default, the action's usual time.", 続ける時間。省略すると標準の時間です。]}
      from: {name: [From, 開始], description: [When it begins; by default now., 開始時刻。省略すると今からです。]}
      until: {name: [Until, 終了], description: ["When it ends, or when the car leaves.", 終了時刻、または車の出発時刻。]}
      charge: {name: [Charge, 残量], description: [The charge for a departure or a storm., 出発時や荒天時の残量。]}
      config_entry_id: *site
  cancel_override:
    name: [End overrides, 手動の指示を終了]
    description: ["Ends one override, those of one device, or all.", 指示を 1 件、機器ごと、またはすべて終了します。]
    fields:
      id: {name: [ID, ID], description: [The one to end., 終了する指示の ID。]}
      device: {name: [Device, 機器], description: [The device whose overrides are to end., 指示を終了する機器の名前。]}
      config_entry_id: *site
  correct_peak:
    name: [Correct the demand peak, 最大需要電力を修正]
    description: [Replaces a stored peak that differs from the utility's., 記録された最大需要電力を正しい値に置き換えます。]
    fields:
      kw: {name: [Peak, 最大需要電力], description: [The peak as the utility counts it., 電力会社が計量した最大需要電力。]}
      month: {name: [Month, 月], description: ["Such as 2026-01. Without it, this month's is set and every higher one lowered.", 2026-01 の形で指定します。省略すると今月の値を設定し、それより高い月の値も下げます。]}
      config_entry_id: *site
  fit_device:
    name: [Fit a device, 機器の特性を推定]
    description: ["Finds the settings of a freezer, a battery or solar panels from their history.", 履歴から冷凍庫、蓄電池、太陽光の設定値を求めます。]
    fields:
      device_id: {name: [Device, 機器], description: [The device to fit., 推定する機器。]}
      days: {name: [Days, 日数], description: [How much history to use., 使う履歴の長さ。]}
      apply: {name: [Apply, 適用], description: [Keep the result as the device's settings., 結果を機器の設定として保存します。]}
  backtest:
    name: [Backtest, バックテスト]
    description: [Replays the recorded history to tell what control would have saved., 履歴を再生し、制御していた場合の節約額を求めます。]
    fields:
      start: {name: [Start, 開始日], description: ["The first day; by default, 30 days before the end.", 初日。既定は終了日の 30 日前です。]}
      end: {name: [End, 終了日], description: ["The day after the last; by default, today.", 最終日の翌日。既定は今日です。]}
      config_entry_id: *site
  compare_tariffs:
    name: [Compare tariffs, 料金プランを比較]
    description: ["Replays the recorded history under several tariffs, with and without control, and ranks them.", 履歴を複数の料金プランで再生し、制御あり・なしの料金を比べます。]
    fields:
      presets: {name: [Presets, プリセット], description: ["Japanese plans to try; by default, those of the site's area.", 比較するプラン。既定はサイトのエリアのプランです。]}
      tariffs: {name: [Tariffs, 料金プラン], description: ["Tariffs of your own by name, each as a site file writes it.", 名前ごとに、サイトファイルの書式で指定します。]}
      start: {name: [Start, 開始日], description: ["The first day; by default, 30 days before the end.", 初日。既定は終了日の 30 日前です。]}
      end: {name: [End, 終了日], description: ["The day after the last; by default, today.", 最終日の翌日。既定は今日です。]}
      config_entry_id: *site
  export_site:
    name: [Export the site, サイトを書き出す]
    description: [Returns the site as the text of a site file., サイトファイルの内容を返します。]
    fields: {config_entry_id: *site}

exceptions:
  cannot_start: {message: ["The site cannot start: {problem}", "サイトを開始できません: {problem}"]}
  refused: {message: ["{problem}", "実行できません: {problem}"]}
  which_site: {message: ["There are several sites: pick one.", サイトが複数あります。1 つ選んでください。]}
  not_running: {message: [That site is not running., そのサイトは動作していません。]}
  no_plan: {message: ["There is no plan: the site is off, or has no prices yet.", 計画がありません。サイトが停止中か、価格がまだありません。]}
  not_a_device: {message: [That is not a device of a running site., 動作中のサイトの機器ではありません。]}
  bad_period: {message: [The period must be 1 to 366 days in the past., 期間は過去の 1〜366 日間にしてください。]}

issues:
  urgent:
    title: ["Urgent: {subject} needs you now", "緊急: {subject} を今すぐ確認してください"]
    description:
      - "{problem}\n\n{site} cannot put this right by itself."
      - "{problem}\n\n{site} だけでは解決できません。"
  wrong_power:
    title: ["{subject} draws other than its settings say", "{subject} の電力が設定と異なります"]
    description:
      - "{problem}\n\nReconfigure the device in {site} to correct the setting."
      - "{problem}\n\n{site} で機器を再設定し、設定を修正してください。"
  stale_entity:
    title: ["A sensor of {subject} is silent", "{subject} のセンサーが応答しません"]
    description:
      - "{problem}\n\nMeanwhile a battery or a car goes by an estimate, and any other device that needs this reading is left to its own control. Check the sensor, or reconfigure the device in {site} and pick another."
      - "{problem}\n\nその間、蓄電池と車は推定値で運転し、この計測値が必要なほかの機器は機器自身の制御に任せます。センサーを確認するか、{site} で機器を再設定して別のセンサーを選んでください。"
  wrong_entity:
    title: ["A sensor of {subject} cannot be used", "{subject} のセンサーの値を使えません"]
    description:
      - "{problem}\n\nCheck the sensor's unit and value, or reconfigure the device in {site} and pick another."
      - "{problem}\n\nセンサーの単位と値を確認するか、{site} で機器を再設定して別のセンサーを選んでください。"
  ignored_command:
    title: ["{subject} does not follow its commands", "{subject} が指令に従いません"]
    description:
      - "{problem}\n\nCheck that the equipment allows remote control, or reconfigure the device in {site} and check its driver."
      - "{problem}\n\n機器の遠隔操作が有効か確認するか、{site} で機器を再設定してドライバーを確認してください。"
  unreadable_series:
    title: ["{subject} cannot be read", "{subject} を読み込めません"]
    description:
      - "{problem}\n\nIt is tried again every few minutes. If this lasts, reconfigure the prices or the device in {site}."
      - "{problem}\n\n数分ごとに再試行します。続く場合は {site} で料金または機器を再設定してください。"
  no_watchdog:
    title: ["{subject} has no watchdog", "{subject} に見守りのオートメーションがありません"]
    description:
      - "If {site} stops while {subject} is switched off, nothing switches it back on.\n\nUnder Settings → Automations & scenes → Blueprints, make an automation from *EMS Core freezer watchdog* for {plug}, and leave it enabled. If the plug has its own auto-on timer, you can ignore this."
      - "{subject} の電源が切れている間に {site} が止まると、電源を入れ直すものがありません。\n\n設定 → オートメーションとシーン → ブループリントの「冷凍庫の見守り」から {plug} のオートメーションを作り、有効にしておいてください。プラグに自動オンのタイマーがあれば、無視してかまいません。"
  restored:
    title: ["{site} was restored from a backup", "{site} をバックアップから復元しました"]
    description:
      - "The backup cannot know the present state of your equipment, so {site} has changed nothing and is only observing.\n\nCheck that freezers are switched on and that batteries and chargers are in their usual modes. Then switch {site} to Control."
      - "バックアップからは機器の現在の状態が分からないため、{site} は何も操作せず、観察だけを行っています。\n\n冷凍庫の電源が入っていること、蓄電池や充電器が通常のモードであることを確認してから、{site} を「制御」に切り替えてください。"
  fault:
    title: ["{site} has a fault", "{site} で障害が起きています"]
    description:
      - "{problem}\n\nThe log and the diagnostics tell more."
      - "{problem}\n\n詳しくはログと診断情報をご覧ください。"

more: [More settings, 詳細設定]
untried: [This driver has not been tried on real equipment., このドライバーは実機では未検証です。]
