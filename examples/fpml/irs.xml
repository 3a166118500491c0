<?xml version="1.0" encoding="UTF-8"?>
<!-- Alpha pays 3.125% on EUR 50m for two years against six-month EURIBOR. Bravo pays a fee. -->
<requestClearing xmlns="http://www.fpml.org/FpML-5/confirmation" fpmlVersion="5-13">
  <header>
    <messageId messageIdScheme="https://venue.example/message-id">M-IRS-1</messageId>
    <sentBy>VENUE</sentBy>
    <creationTimestamp>2023-03-13T10:15:00+01:00</creationTimestamp>
  </header>
  <isCorrection>false</isCorrection>
  <correlationId correlationIdScheme="https://venue.example/correlation-id">C-IRS-1</correlationId>
  <sequenceNumber>1</sequenceNumber>
  <trade>
    <tradeHeader>
      <partyTradeIdentifier>
        <partyReference href="venue"/>
        <tradeId tradeIdScheme="https://venue.example/trade-id">IRS-1</tradeId>
      </partyTradeIdentifier>
      <tradeDate>2023-03-13</tradeDate>
    </tradeHeader>
    <swap>
      <swapStream>
        <payerPartyReference href="alpha"/>
        <receiverPartyReference href="bravo"/>
        <calculationPeriodDates id="fixedPeriods">
          <effectiveDate>
            <unadjustedDate>2023-03-15</unadjustedDate>
            <dateAdjustments>
              <businessDayConvention>NONE</businessDayConvention>
            </dateAdjustments>
          </effectiveDate>
          <terminationDate>
            <unadjustedDate>2025-03-15</unadjustedDate>
            <dateAdjustments>
              <businessDayConvention>MODFOLLOWING</businessDayConvention>
              <businessCenters>
                <businessCenter>EUTA</businessCenter>
              </businessCenters>
            </dateAdjustments>
          </terminationDate>
          <calculationPeriodDatesAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCenters>
              <businessCenter>EUTA</businessCenter>
            </businessCenters>
          </calculationPeriodDatesAdjustments>
          <calculationPeriodFrequency>
            <periodMultiplier>1</periodMultiplier>
            <period>Y</period>
            <rollConvention>15</rollConvention>
          </calculationPeriodFrequency>
        </calculationPeriodDates>
        <paymentDates id="fixedPayments">
          <calculationPeriodDatesReference href="fixedPeriods"/>
          <paymentFrequency>
            <periodMultiplier>1</periodMultiplier>
            <period>Y</period>
          </paymentFrequency>
          <payRelativeTo>CalculationPeriodEndDate</payRelativeTo>
          <paymentDatesAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCenters>
              <businessCenter>EUTA</businessCenter>
            </businessCenters>
          </paymentDatesAdjustments>
        </paymentDates>
        <calculationPeriodAmount>
          <calculation>
            <notionalSchedule>
              <notionalStepSchedule>
                <initialValue>50000000.00</initialValue>
                <currency>EUR</currency>
              </notionalStepSchedule>
            </notionalSchedule>
            <fixedRateSchedule>
              <initialValue>0.03125</initialValue>
            </fixedRateSchedule>
            <dayCountFraction>30E/360</dayCountFraction>
          </calculation>
        </calculationPeriodAmount>
      </swapStream>
      <swapStream>
        <payerPartyReference href="bravo"/>
        <receiverPartyReference href="alpha"/>
        <calculationPeriodDates id="floatingPeriods">
          <effectiveDate>
            <unadjustedDate>2023-03-15</unadjustedDate>
            <dateAdjustments>
              <businessDayConvention>NONE</businessDayConvention>
            </dateAdjustments>
          </effectiveDate>
          <terminationDate>
            <unadjustedDate>2025-03-15</unadjustedDate>
            <dateAdjustments>
              <businessDayConvention>MODFOLLOWING</businessDayConvention>
              <businessCenters>
                <businessCenter>EUTA</businessCenter>
              </businessCenters>
            </dateAdjustments>
          </terminationDate>
          <calculationPeriodDatesAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCenters>
              <businessCenter>EUTA</businessCenter>
            </businessCenters>
          </calculationPeriodDatesAdjustments>
          <calculationPeriodFrequency>
            <periodMultiplier>6</periodMultiplier>
            <period>M</period>
            <rollConvention>15</rollConvention>
          </calculationPeriodFrequency>
        </calculationPeriodDates>
        <paymentDates id="floatingPayments">
          <calculationPeriodDatesReference href="floatingPeriods"/>
          <paymentFrequency>
            <periodMultiplier>6</periodMultiplier>
            <period>M</period>
          </paymentFrequency>
          <payRelativeTo>CalculationPeriodEndDate</payRelativeTo>
          <paymentDatesAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCenters>
              <businessCenter>EUTA</businessCenter>
            </businessCenters>
          </paymentDatesAdjustments>
        </paymentDates>
        <resetDates id="floatingResets">
          <calculationPeriodDatesReference href="floatingPeriods"/>
          <resetRelativeTo>CalculationPeriodStartDate</resetRelativeTo>
          <fixingDates>
            <periodMultiplier>-2</periodMultiplier>
            <period>D</period>
            <dayType>Business</dayType>
            <businessDayConvention>NONE</businessDayConvention>
            <businessCenters>
              <businessCenter>EUTA</businessCenter>
            </businessCenters>
            <dateRelativeTo href="floatingResets"/>
          </fixingDates>
          <resetFrequency>
            <periodMultiplier>6</periodMultiplier>
            <period>M</period>
          </resetFrequency>
          <resetDatesAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCenters>
              <businessCenter>EUTA</businessCenter>
            </businessCenters>
          </resetDatesAdjustments>
        </resetDates>
        <calculationPeriodAmount>
          <calculation>
            <notionalSchedule>
              <notionalStepSchedule>
                <initialValue>50000000.00</initialValue>
                <currency>EUR</currency>
              </notionalStepSchedule>
            </notionalSchedule>
            <floatingRateCalculation>
              <floatingRateIndex>EUR-EURIBOR-Reuters</floatingRateIndex>
              <indexTenor>
                <periodMultiplier>6</periodMultiplier>
                <period>M</period>
              </indexTenor>
            </floatingRateCalculation>
            <dayCountFraction>ACT/360</dayCountFraction>
          </calculation>
        </calculationPeriodAmount>
      </swapStream>
      <additionalPayment>
        <payerPartyReference href="bravo"/>
        <receiverPartyReference href="alpha"/>
        <paymentAmount>
          <currency>EUR</currency>
          <amount>12500.00</amount>
        </paymentAmount>
        <paymentDate>
          <unadjustedDate>2023-03-15</unadjustedDate>
          <dateAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCenters>
              <businessCenter>EUTA</businessCenter>
            </businessCenters>
          </dateAdjustments>
        </paymentDate>
      </additionalPayment>
    </swap>
    <documentation>
      <masterAgreement>
        <masterAgreementType>ISDA</masterAgreementType>
      </masterAgreement>
      <contractualDefinitions>ISDA2006</contractualDefinitions>
    </documentation>
  </trade>
  <party id="alpha">
    <partyId partyIdScheme="http://www.fpml.org/coding-scheme/external/iso17442">EXAMPLE00000ALPHA046</partyId>
    <partyId partyIdScheme="http://www.fpml.org/coding-scheme/external/iso9362">ALPHDEF0</partyId>
    <partyId partyIdScheme="https://venue.example/party-id">ALPHA</partyId>
    <partyName>Alpha Example Bank</partyName>
  </party>
  <party id="bravo">
    <partyId partyIdScheme="http://www.fpml.org/coding-scheme/external/iso17442">EXAMPLE00000BRAVO073</partyId>
    <partyId partyIdScheme="http://www.fpml.org/coding-scheme/external/iso9362">BRAVGB20</partyId>
    <partyId partyIdScheme="https://venue.example/party-id">BRAVO</partyId>
    <partyName>Bravo Example Bank</partyName>
  </party>
  <party id="venue">
    <partyId partyIdScheme="https://venue.example/party-id">VENUE</partyId>
  </party>
</requestClearing>
